"""What is to be tuned, what that costs, and how it differs from what a study has tuned before."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gcsched.config import Config
from gcsched.support.durations import format_duration
from gcsched.support.text import counted
from tuning.budget import Work
from tuning.formats.instance_format import STANDARD
from tuning.lifecycle import Workload
from tuning.options import LARGEST_SEED, TuningFlags, check_range
from tuning.runs import plain, run_seconds
from tuning.study.instance_features import stored_features
from tuning.study.study import Study
from tuning.targets.solver import Solver
from tuning.tuner.training_subset import choose_subset, medoids, systematic
from tuning.tuner.tuning_record import TuningRecord

USUAL_INSTANCES = 10
_RUNS_FOR_A_FURTHER_INSTANCE = 50
_MOST_INSTANCES = 100
_FEWEST_RUNS_AN_INSTANCE = 4
_START_SECONDS = 3.0


class Settings(NamedTuple):
    """A space by name, a seed, and the numbers of instances and rounds. Studies store these in this order."""

    space: str
    seed: int
    instances: int
    rounds: int
    initial: tuple[Config, ...] = ()
    capping: bool = True
    specialist_rounds: int = 0

    def work(self, slots: int, wanted: int = 0) -> Work:
        """Return the least work of tuning: in each round, a few challengers and a race with the default."""
        in_a_row = max(_FEWEST_RUNS_AN_INSTANCE, math.ceil(_FEWEST_RUNS_AN_INSTANCE * self.instances / slots))
        subject = f"the {self.space} space on {counted(self.instances, 'instance')}"
        if self.rounds > 1:
            subject += f" in {self.rounds} rounds"
        if self.specialist_rounds:
            subject += f", and {counted(self.specialist_rounds, 'round')} for specialists"
        return Work("tuning", subject, self.rounds * in_a_row * slots, _START_SECONDS, wanted=wanted)

    def least_seconds(self, slots: int, seconds: float) -> float:
        """Return the wall-clock time of the least work, if each run takes so many `seconds`."""
        return _START_SECONDS + self.work(slots).runs / slots * run_seconds(seconds)

    @property
    def least_runs(self) -> int:
        """The runs of the least work, however many go on at once."""
        return self.rounds * _FEWEST_RUNS_AN_INSTANCE * self.instances

    def search(self, study: Study, cutoff: float) -> TuningRecord:
        """The search that these settings ask for, not yet begun. A study's instances are fixed once chosen."""
        from tuning.spaces.files import space_to_json

        latest = TuningRecord.load(study)
        names = {entry.name for entry in study.instances()}
        kept = latest.instances if latest and names.issuperset(latest.instances) else None
        profile = study.solver.profile(self.space)
        pick = systematic if profile.is_ready_made else medoids
        instances = kept or choose_subset(study, self.instances, self.seed, pick if profile.is_mixed else None)
        digests = [study.instance(instance).digest for instance in instances]
        space = solver_for(study, instances).space(self.space)
        version = study.solver.space_version(self.space)
        default = plain(dict(space.get_default_configuration()))
        return TuningRecord(
            self.space,
            space_to_json(space),
            version,
            cutoff,
            self.seed,
            instances,
            digests,
            default,
            mean=study.spec.rules.mean,
            objective_variant=study.objective.variant,
        )


class TuningOptions(NamedTuple):
    """The options of tuning. None keeps the study's own value."""

    space: str | None = None
    seed: int | None = None
    subset: int | None = None
    rounds: int | None = None
    initial: str | Path | None = None
    capping: bool | None = None

    @classmethod
    def of_flags(cls, flags: TuningFlags, subset: int | None) -> "TuningOptions":
        """Return the options that a command line gives."""
        return cls(flags.space, flags.seed, subset, flags.rounds, flags.initial, flags.capping)

    def settled(self, load: Workload, usual_instances: int = USUAL_INSTANCES) -> Settings:
        """Return the settings. An option that was left out takes the latest search's value, or else its default."""
        check_range("--seed", self.seed, 0, LARGEST_SEED)
        check_range("--subset", self.subset, 1)
        check_range("--rounds", self.rounds, 1)
        latest = TuningRecord.load(load.study) if load.study else None
        space = load.solver.profile(space_of(load.study, self.space)).name
        points = load.solver.space(space)  # This refuses a bad space before any time is spent.
        initial: list[Config] = []
        if self.initial is not None:
            from tuning.spaces.configurations import read_configurations

            initial = read_configurations(Path(self.initial), points, load.solver.canonical)
        capping = (latest is None or latest.capping) if self.capping is None else self.capping
        if latest is None:
            instances = min(self.subset or usual_instances, load.size)
            return Settings(space, self.seed or 0, instances, self.rounds or 1, tuple(initial), capping)
        seed = latest.seed if self.seed is None else self.seed
        return Settings(
            space,
            seed,
            len(latest.instances),
            self.rounds or latest.rounds,
            tuple(initial),
            capping,
            latest.specialist_rounds,
        )


def solver_for(study: Study, instances: Sequence[str]) -> Solver:
    """Return the study's solver with only the options and presets that can matter on these instances."""
    if not study.solver.profile(None).is_ready_made:
        return study.solver
    entries = [study.instance(instance) for instance in instances]
    rows = stored_features(study, entries) or [study.format.measure(entry, study.content) for entry in entries]
    return study.solver.narrowed_to([row[STANDARD]["values"] for row in rows])


def further_instances(runs: int, most: int) -> int:
    """Return how many instances a round of so many `runs` can tune on, up to `most`."""
    return min(runs // _RUNS_FOR_A_FURTHER_INSTANCE, most, _MOST_INSTANCES)


def space_of(study: Study | None, wanted: str | None = None) -> str:
    """The space that is `wanted`, else that of the study's latest search, else "" for the solver's usual one."""
    latest = TuningRecord.load(study) if study else None
    return wanted or (latest.space_name if latest else "")


def changes_between(old: TuningRecord, new: TuningRecord) -> list[str]:
    """What makes `new` another search than `old`, in words."""
    settings = {
        "the space": (old.space_name, new.space_name),
        "the solver version": (old.version, new.version),
        "the cutoff": (format_duration(old.cutoff), format_duration(new.cutoff)),
        "the mean": (old.mean, new.mean),
        "the seed": (old.seed, new.seed),
    }
    changes = [f"{name} has changed from {a} to {b}" for name, (a, b) in settings.items() if a != b]
    if old.objective_variant != new.objective_variant:
        changes.append("the objective has changed")
    if old.space_name == new.space_name and old.space_json != new.space_json:
        changes.append("the space's definition has changed")
    before = dict(zip(old.instances, old.digests, strict=True))
    pairs = zip(new.instances, new.digests, strict=True)
    return changes + [
        f"the instance {instance!r} has changed" for instance, digest in pairs if before.get(instance) != digest
    ]
