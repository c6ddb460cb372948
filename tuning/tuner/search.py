"""The search: SMAC proposes runs, the workers make them, and SMAC hears the scores."""

import time
from collections.abc import Callable

from gcsched.config import Config
from gcsched.support.durations import format_duration
from tuning.budget import run_seconds
from tuning.runs import RunRequest
from tuning.smac.adapter import Smac
from tuning.spaces.files import space_from_json
from tuning.study.progress import ProgressDisplay
from tuning.study.study import Study
from tuning.tuner.record import Milestone, TuningRecord
from tuning.tuner.result import describe_point, write_incumbent
from tuning.tuner.scoring import Objective, Scorer, Trial
from tuning.workers.runner import Runner

_SECONDS_QUEUED = 0.5
_MOST_QUEUED_FOR_EACH_SLOT = 4
_GRACE_FOR_FIRST_TRIAL = 20.0


class Search:
    """One round's search. It starts by replaying all stored trials, scored by this round's objective."""

    def __init__(self, study: Study, runner: Runner, record: TuningRecord, scorer: Scorer) -> None:
        self._study = study
        self._runner = runner
        self._record = record
        self._scorer = scorer
        self._objective = Objective(scorer, record)
        features = dict(zip(record.days, record.features, strict=True))
        self.smac = Smac(space_from_json(record.space_json), features, record.seed)
        for point, day, seed, _, score in scorer.trials:
            self.smac.tell(point, day, seed, self._objective(day, score))
        self._pending: set[RunRequest] = set()
        self.exhausted = False
        """Whether the space has no untried configuration left."""

    def run(self, deadline: Callable[[float], float]) -> float:
        """Search until the space is used up or time is. `deadline` takes, and this returns, the seconds a run."""
        record, started, made = self._record, time.monotonic(), 0
        label = "Tuning" if record.rounds == 1 else f"Tuning, round {len(record.members) + 1} of {record.rounds}"
        with ProgressDisplay(label) as display:
            while True:
                now, slots = time.monotonic(), self._runner.slots
                pace = (now - started + run_seconds(record.cutoff)) / (made + slots)  # as planned, until runs end
                end = deadline(pace)
                if not self._scorer.trials:  # however late it is, a race needs someone to enter
                    end = max(end, deadline(0.0), started + _GRACE_FOR_FIRST_TRIAL)
                if now + record.cutoff < end:
                    self._fill_queue(end)
                if not self._pending or now > end + run_seconds(record.cutoff):
                    return pace
                made += self._hear_results()
                spent = self._study.clock.spent("tuning")
                detail = f"{len(self._scorer.trials)} runs, {format_duration(round(record.budget - spent))} left"
                if self.smac.incumbent is not None:
                    detail += f", incumbent {describe_point(self.smac.incumbent)}"
                display.update(spent / record.budget, detail)

    def _fill_queue(self, deadline: float) -> None:
        """Keep enough runs waiting to cover a retrain, but no more: each is chosen without the others' results."""
        record, slots = self._record, self._runner.slots
        for_each_slot = min(_SECONDS_QUEUED / record.cutoff, _MOST_QUEUED_FOR_EACH_SLOT)
        while not self.exhausted and len(self._pending) < slots + max(1, round(slots * for_each_slot)):
            if (request := self.smac.ask(record.cutoff, record.key)) is None:
                self.exhausted = True
                return
            self._pending.add(request)
            self._runner.submit(request, deadline)

    def _hear_results(self) -> int:
        """Tell SMAC what has ended. Return how many runs that was, the search's own or not."""
        results = self._runner.collect()
        for request, run in results:
            if request in self._pending and run is not None:
                trial = Trial(dict(request.config), run.instance, run.seed, run.ok, self._scorer.of(run))
                self._scorer.trials.append(trial)
                self.smac.tell(trial.point, trial.day, trial.seed, self._objective(trial.day, trial.score))
            self._pending.discard(request)
        if self.smac.incumbent is not None and self._study.ledger.has_success:
            note_incumbent(self._study, self._record, self.smac.incumbent, len(self._scorer.trials))
        return len(results)


def note_incumbent(study: Study, record: TuningRecord, point: Config, trials: int) -> None:
    """Remember a change of incumbent. Until a race has been run, it is also what `incumbent.json` holds."""
    round_number = len(record.members) + 1
    if record.milestones and (record.milestones[-1]["round"], record.milestones[-1]["point"]) == (round_number, point):
        return
    seconds = study.clock.spent("tuning")
    record.milestones.append(Milestone(seconds=seconds, trials=trials, round=round_number, point=point))
    record.save(study)
    if not record.winners:
        write_incumbent(study, record)
