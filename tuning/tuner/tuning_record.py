"""What a study remembers about its tuning, beside the runs themselves."""

from dataclasses import asdict, dataclass, field
from typing import Self, TypedDict

from gcsched.config import Config
from tuning.budget import CLOCK, Unit
from tuning.runs import digest_of, holds
from tuning.study.study import Study

_STORED_NAMES = {"instances": "days", "trajectory": "milestones", "has_recommendation": "has_favourite"}
"""The fields of a record that have other names in the store."""


class TrajectoryEntry(TypedDict):
    """A change of incumbent."""

    seconds: float
    trials: int
    round: int
    point: Config


class AblationStep(TypedDict):
    """A configuration between the default and the incumbent, with the score that the surrogate predicts for it."""

    parameter: str
    point: Config
    predicted: float


class Focus(TypedDict):
    """A round's subspace by name, its instances, and the best points known there."""

    space: str
    instances: list[str]
    starts: list[Config]


@dataclass
class TuningRecord:
    """One search: a space, a solver version, a cutoff, a seed and instances. Change any and it is another search."""

    space_name: str
    space_json: str
    version: str
    cutoff: float
    seed: int
    instances: list[str]
    digests: list[str]
    default: Config
    features: list[list[float]] = field(default_factory=list)
    references: list[float | None] = field(default_factory=list)
    offsets: dict[str, float] = field(default_factory=dict)
    """The cost offsets of the instances that have their own. Any other instance takes the study's."""

    initial: list[Config] = field(default_factory=list)
    """Tried first, after the default."""
    capping: bool = True
    mean: str = "arithmetic"
    objective_variant: str = ""
    """The objective's name, where the version does not tell it."""
    rounds: int = 1
    members: list[Config] = field(default_factory=list)
    """The winners of the rounds that are over. A larger budget starts the rounds again, from all trials so far."""
    round_started: float | None = None
    """What was spent when the present round began, or None between rounds."""
    finalists: list[Config] = field(default_factory=list)
    """Set while a race is on, so that a restart goes on with the same one."""
    has_recommendation: bool = False
    """Whether the first finalist is the surrogate model's recommendation."""
    recommended: list[Config] = field(default_factory=list)
    """The finalists of all rounds that a surrogate model put together, and SMAC never proposed."""
    specialists: list[list[Config]] = field(default_factory=list)
    """For each region of the instances, the best configurations there."""
    specialist_rounds: int = 0
    """So many further rounds each tune for some of the instances, and their winners are the `specialists`."""
    foci: list[Focus] = field(default_factory=list)
    """What each round so far has tuned for, the present one included. Empty unless the space `tunes_specialists`."""
    budget: float = 0.0
    unit: Unit = CLOCK
    finished: bool = False

    winners: list[Config] = field(default_factory=list)
    """The latest result of each round, which stands until a further race replaces it."""
    runners_up: list[Config] = field(default_factory=list)
    """The first round's other finalists that clearly beat the default, best first."""
    raced: bool = True
    """False if the first round's winner has not met all finalists on all instances."""
    trajectory: list[TrajectoryEntry] = field(default_factory=list)
    ablation: list[AblationStep] = field(default_factory=list)

    @property
    def key(self) -> str:
        """The name under which this search's trials are logged."""
        identity = [self.space_json, self.version, self.cutoff, self.seed, self.digests]
        if self.mean == "geometric":
            identity.append(self.mean)
        if self.objective_variant:
            identity.append(self.objective_variant)
        return digest_of(identity)

    @property
    def incumbents(self) -> list[Config]:
        """The rounds' winners, or SMAC's latest incumbent if no race has been run yet."""
        return self.winners or [entry["point"] for entry in self.trajectory[-1:]]

    @classmethod
    def load(cls, study: Study, key: str | None = None) -> Self | None:
        """The search with this key, or the study's latest."""
        data = study.get(f"tuning.search.{key or study.get('tuning.latest')}")
        if data is None:
            return None
        names = {stored: name for name, stored in _STORED_NAMES.items()}
        return cls(**{names.get(stored, stored): value for stored, value in data.items()})

    @classmethod
    def current(cls, study: Study) -> Self | None:
        """The latest search, unless its solver, its objective, its cutoff or one of its instances has changed."""
        record = cls.load(study)
        if record is None or not holds(record.version, study.version) or record.cutoff != study.cutoff:
            return None
        if record.objective_variant != study.objective.variant:
            return None
        digests = {entry.name: entry.digest for entry in study.instances()}
        return record if [digests.get(instance) for instance in record.instances] == record.digests else None

    def save(self, study: Study) -> None:
        """Store this as the study's latest search."""
        with study.atomically():
            data = {_STORED_NAMES.get(name, name): value for name, value in asdict(self).items()}
            study.put(f"tuning.search.{self.key}", data)
            study.put("tuning.latest", self.key)
            study.put("tuning.days", list(dict.fromkeys([*study.get("tuning.days", []), *self.instances])))
