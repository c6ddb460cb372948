"""What is to be tuned, what that costs, and how it differs from what a study has tuned before."""

import math
from pathlib import Path
from typing import NamedTuple

from gcsched.config import Config
from gcsched.support.durations import format_duration
from gcsched.support.text import counted
from tuning.budget import Work, run_seconds
from tuning.lifecycle import Workload
from tuning.options import LARGEST_SEED, check_range
from tuning.runs import plain
from tuning.study.study import Study
from tuning.tuner.record import TuningRecord
from tuning.tuner.subset import choose_days

USUAL_DAYS = 10
_RUNS_FOR_A_FURTHER_DAY, _MOST_DAYS = 50, 100
_FEWEST_RUNS_A_DAY = 4
_START_SECONDS = 3.0


class Settings(NamedTuple):
    """A space by name, a seed, and the numbers of days and rounds. Studies store these in this order."""

    space: str
    seed: int
    days: int
    rounds: int
    initial: tuple[Config, ...] = ()
    capping: bool = True

    def work(self, slots: int, wanted: int = 0) -> Work:
        """At the least a few challengers, and then a race with the default, in each round."""
        in_a_row = max(_FEWEST_RUNS_A_DAY, math.ceil(_FEWEST_RUNS_A_DAY * self.days / slots))
        rounds = f" in {self.rounds} rounds" * (self.rounds > 1)
        subject = f"the {self.space} space on {counted(self.days, 'instance')}{rounds}"
        return Work("tuning", subject, self.rounds * in_a_row * slots, _START_SECONDS, wanted=wanted)

    def least_seconds(self, slots: int, seconds: float) -> float:
        """The time of the least work, where the solver takes so many `seconds` a run."""
        return _START_SECONDS + self.work(slots).runs / slots * run_seconds(seconds)

    @property
    def least_runs(self) -> int:
        """The runs of the least work, however many go on at once."""
        return self.rounds * _FEWEST_RUNS_A_DAY * self.days

    def search(self, study: Study, cutoff: float) -> TuningRecord:
        """The search that these settings ask for, not yet begun. A study's days are fixed once chosen."""
        from tuning.spaces.files import space_to_json

        latest, names = TuningRecord.load(study), {entry.name for entry in study.instances()}
        kept = latest.days if latest and names.issuperset(latest.days) else None
        days = kept or choose_days(study, self.days, self.seed, of_each_kind=self.space == "extended")
        digests = [study.instance(day).digest for day in days]
        space, version = study.target.space(self.space), study.target.space_version(self.space)
        default = plain(dict(space.get_default_configuration()))
        return TuningRecord(self.space, space_to_json(space), version, cutoff, self.seed, days, digests, default)


class Wishes(NamedTuple):
    """The options of tuning. None keeps the study's own value."""

    space: str | None = None
    seed: int | None = None
    subset: int | None = None
    rounds: int | None = None
    initial: str | Path | None = None
    capping: bool | None = None

    def settled(self, load: Workload, usual_days: int = USUAL_DAYS) -> Settings:
        """With the values of the study's latest search, or else the usual ones, for those left out."""
        check_range("--seed", self.seed, 0, LARGEST_SEED)
        check_range("--subset", self.subset, 1)
        check_range("--rounds", self.rounds, 1)
        latest = TuningRecord.load(load.study) if load.study else None
        space = load.target.space_name(self.space or (latest.space_name if latest else None))
        points, initial = load.target.space(space), list[Config]()  # a bad one is refused before any time is spent
        if self.initial is not None:
            from tuning.spaces.configurations import read_configurations

            initial = read_configurations(Path(self.initial), points, load.target.canonical)
        capping = (latest is None or latest.capping) if self.capping is None else self.capping
        if latest is None:
            days = min(self.subset or usual_days, load.days)
            return Settings(space, self.seed or 0, days, self.rounds or 1, tuple(initial), capping)
        seed = latest.seed if self.seed is None else self.seed
        return Settings(space, seed, len(latest.days), self.rounds or latest.rounds, tuple(initial), capping)


def further_days(runs: int, most: int) -> int:
    """How many days a round of so many `runs` can do justice to, up to `most`."""
    return min(runs // _RUNS_FOR_A_FURTHER_DAY, most, _MOST_DAYS)


def space_of(study: Study | None, wanted: str | None = None) -> str:
    """For the built-in solver: the space that is `wanted`, else that of the study's latest search, else the paper's."""
    latest = TuningRecord.load(study) if study else None
    return wanted or (latest.space_name if latest else "paper")


def changes_between(old: TuningRecord, new: TuningRecord) -> list[str]:
    """What makes `new` another search than `old`, in words."""
    settings = {
        "the space": (old.space_name, new.space_name),
        "the solver version": (old.version, new.version),
        "the cutoff": (format_duration(old.cutoff), format_duration(new.cutoff)),
        "the seed": (old.seed, new.seed),
    }
    changes = [f"{name} has changed from {a} to {b}" for name, (a, b) in settings.items() if a != b]
    if old.space_name == new.space_name and old.space_json != new.space_json:
        changes.append("the space's definition has changed")
    before = dict(zip(old.days, old.digests, strict=True))
    pairs = zip(new.days, new.digests, strict=True)
    return changes + [f"the instance {day!r} has changed" for day, digest in pairs if before.get(day) != digest]
