"""What a study remembers about its tuning, beside the runs themselves."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal, Self, TypedDict

from gcsched.config import Config
from tuning.budget import CLOCK, Unit
from tuning.runs import config_id, digest_of, holds
from tuning.study.study import Study

_STORED_NAMES = {"instances": "days", "trajectory": "milestones"}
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


Step = Literal["defaults", "screening", "search", "race"]


@dataclass
class Round:
    """The round that is under way, so that a restart goes on with it."""

    step: Step
    instances: list[str]
    step_end: float | None = None
    """What tuning will have spent when the step ends. None until the step has its share."""
    starts: list[Config] = field(default_factory=list)
    """The best configurations of the screening."""
    finalists: list[Config] = field(default_factory=list)
    skips_search: bool = False
    """Whether the budget is so small that the screening's best go straight to the final race."""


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
    """The space's default, or among several solvers' defaults, the one that leads."""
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
    specialist_rounds: int = 0
    """Further rounds that a whole study adds. Unlike the others' winners, theirs must earn a place in the matrix."""
    budget: float = 0.0
    unit: Unit = CLOCK
    confirms: bool = True
    """Whether tuning itself makes the runs that confirm its winner. In a whole study, the matrix has them."""

    members: list[Config] = field(default_factory=list)
    """The winners of the rounds that are over. A larger budget starts the rounds again, from all trials so far."""
    specialist_starts: list[Config] = field(default_factory=list)
    """Where those rounds after the first have started."""
    round: Round | None = None
    finished: bool = False

    winners: list[Config] = field(default_factory=list)
    """The latest result of each round, which stands until a further race replaces it."""
    runners_up: list[Config] = field(default_factory=list)
    """The first round's other finalists, best first."""
    rival_defaults: list[Config] = field(default_factory=list)
    """Other solvers' defaults that may yet prove better than the `default`."""
    presets: list[Config] | None = None
    """The presets that suit the tuning instances. None if the solver's presets were not screened."""
    recommended: list[Config] = field(default_factory=list)
    """The finalists that the regression put together, and SMAC never proposed."""
    accepted: Config | None = None
    """A winner that release 0.3.0 or an earlier one has named, by that release's own test against the default."""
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
    def defaults(self) -> list[Config]:
        """The defaults that a winner must beat."""
        return [self.default, *self.rival_defaults]

    @property
    def incumbents(self) -> list[Config]:
        """The winners of the rounds that the user asked for, or SMAC's latest incumbent if no race has been run."""
        return self.winners[: self.rounds] or [entry["point"] for entry in self.trajectory[-1:]]

    @classmethod
    def load(cls, study: Study, key: str | None = None) -> Self | None:
        """The search with this key, or the study's latest."""
        data = study.get(f"tuning.search.{key or study.get('tuning.latest')}")
        if data is None:
            return None
        names = {stored: name for name, stored in _STORED_NAMES.items()}
        data = {names.get(stored, stored): value for stored, value in data.items()}
        if "confirms" not in data:
            data = _upgraded(data)
        if data.get("round") is not None:
            data["round"] = Round(**data["round"])
        return cls(**data)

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


def distinct(points: Iterable[Config]) -> list[Config]:
    """Return `points` without repeats, in order."""
    return list({config_id(point): point for point in points}.values())


def _upgraded(data: dict[str, Any]) -> dict[str, Any]:
    """Return a record of release 0.3.0 or before in today's form. A round that was under way starts again."""
    winners = data.get("winners", [])
    specialists = [point for found in data.get("specialists", []) for point in found]
    upgraded = {own.name: data[own.name] for own in fields(TuningRecord) if own.name in data}
    if winners:
        upgraded["accepted"] = winners[0]
        upgraded["winners"] = distinct([*winners, *specialists])
    return upgraded
