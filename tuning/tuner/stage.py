"""Tuning a study: settle what is to be tuned, notice what has changed, and spend the budget."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from gcsched.errors import RunError
from gcsched.support.durations import format_duration
from tuning.budget import Allocation, Budget
from tuning.lifecycle import Session, Setup, Workload
from tuning.study.progress import notify
from tuning.study.study import Study
from tuning.targets.spec import TargetSpec
from tuning.tuner.record import TuningRecord
from tuning.tuner.result import INCUMBENT_FILE, TuningResult, tuning_result, write_incumbent
from tuning.tuner.scoring import race_requests
from tuning.tuner.settings import Settings, Wishes, changes_between
from tuning.tuner.subset import describe_days
from tuning.workers.runner import Runner

_RUNS_WANTED, _RUNS_WANTED_IN_A_ROW = 2000, 100
_CUTOFFS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1200.0, 1800.0, 3600.0)


def tune(
    budget: float | str,
    *,
    instances: Sequence[str | Path] = (),
    study: str | Path = "study",
    cutoff: float | str | None = None,
    space: str | None = None,
    workers: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    subset: int | None = None,
    rounds: int | None = None,
    target: TargetSpec | None = None,
    features: str | Path | None = None,
    shop: str | Path | None = None,
) -> TuningResult:
    """Tune until `budget` is spent, counting earlier calls on the same study, and write `incumbent.json` there.

    Options left out keep the study's own values. `shop` is the shop file for instances that are not JSON.
    """
    setup = Setup(study, instances, budget, cutoff, workers, scheduler, shop, features, target)
    return TuningSession(setup, Wishes(space, seed, subset, rounds)).run()


class TuningSession(Session[Settings]):
    """Tuning alone. It stops by the clock, so it needs no slack."""

    stage, slack = "tuning", 0.0

    def __init__(self, setup: Setup, wishes: Wishes) -> None:
        super().__init__(setup)
        self.wishes, self.seed = wishes, wishes.seed

    def offers(self, load: Workload, budget: Budget) -> Iterator[Allocation[Settings]]:
        """A new study gets a round cutoff that leaves enough trials. A search that is under way always goes on."""
        study, settings = load.study, self.wishes.settled(load)
        work = settings.work(budget.slots, settings.rounds * max(_RUNS_WANTED, _RUNS_WANTED_IN_A_ROW * budget.slots))
        longest = max(budget.left * budget.slots / work.wanted, _CUTOFFS[0])
        cutoff = self.cutoff or load.cutoff or max(step for step in _CUTOFFS if step <= longest)
        record, why = None, ""
        if study and (latest := TuningRecord.load(study)):
            wanted = settings.search(study, cutoff)
            record, changes = TuningRecord.load(study, wanted.key), changes_between(latest, wanted)
            why = f"{'; '.join(changes)}, so tuning must start again. But " if changes else ""
        if record and _extension(record, settings, budget):
            work = work._replace(runs=0, overhead=0, wanted=0)
        yield replace(budget.price(settings, [work], cutoff), begun=record is not None, why=why)

    def run(self) -> TuningResult:
        """Tune, and write `incumbent.json`."""
        with self.started() as (study, runner, allocation):
            settings, subset, budget = allocation.terms, self.wishes.subset, self.budget or 0.0
            if subset is not None and min(subset, len(study.instances())) != settings.days:
                notify(f"This study keeps the {settings.days} instances that it first chose to tune on.")
            study.put("budget", {"seconds": budget, "stage": self.stage})
            return tune_study(study, runner, settings, budget=budget, cutoff=allocation.cutoff)


def tune_study(study: Study, runner: Runner, settings: Settings, *, budget: float, cutoff: float) -> TuningResult:
    """Tune an open study until its stage "tuning" has spent `budget` seconds.

    With several rounds, each further one tunes a configuration for its gain over the earlier rounds' winners.
    """
    study.clock.switch("tuning")
    if (latest := TuningRecord.load(study)) is None:
        runner.start()  # the workers warm up while the days are chosen
    wanted = settings.search(study, cutoff)
    record = TuningRecord.load(study, wanted.key) or wanted
    study.note_cutoff("tuning", cutoff)
    if latest and latest.key != record.key:
        _retire_incumbent(study, latest, changes_between(latest, record))
    if record is wanted:
        record.features, record.references = describe_days(study, record.days)
    if enough := _extension(record, settings, Budget(budget, spent := study.clock.spent("tuning"), runner.slots)):
        record.save(study)
        notify(
            f"Tuning has finished, after {format_duration(spent)}. "
            f"A tuning budget of {format_duration(enough)} or more would extend it."
        )
    else:
        if record.finished and settings.rounds <= record.rounds:
            record.members = []
        record.finished, record.budget, record.rounds = False, budget, settings.rounds
        record.save(study)
        # The race needs these anyway, and they keep the workers busy while SMAC is imported.
        for request in race_requests(record, record.default, seed=0):
            runner.submit(request, study.clock.deadline(budget, "tuning"))
        runner.start()
        from tuning.tuner.rounds import Rounds

        Rounds(study, runner, record).finish()
    if (result := tuning_result(study)) is None:
        raise RunError(f"{study.folder}: tuning gave no result; run again with a larger --budget")
    write_incumbent(study, record)
    return result


def _extension(record: TuningRecord, settings: Settings, budget: Budget) -> float | None:
    """For a finished search that `budget` does not reopen, a budget that would. None if there is work to do."""
    more_rounds = settings.rounds > record.rounds
    to_run = settings.rounds - len(record.members) if more_rounds else settings.rounds
    needed = settings._replace(rounds=to_run).least_seconds(budget.slots, record.cutoff)
    reopens = (more_rounds or (budget.total or 0) > record.budget) and budget.left >= needed
    return None if reopens or not record.finished else 1.1 * (max(budget.spent, record.budget) + needed)


def _retire_incumbent(study: Study, old: TuningRecord, changes: list[str]) -> None:
    message = f"Tuning starts a separate search, because {' and '.join(changes) or 'its settings have changed'}."
    if (path := study.folder / INCUMBENT_FILE).exists():
        kept = path.replace(path.with_stem(f"{path.stem}-{old.key}"))
        message += f" The earlier incumbent is kept as {kept.name}."
    notify(message)
