"""One round's search: ask the strategy for runs, have the workers make them, and tell the strategy the results."""

from collections.abc import Callable

from gcsched.config import Config
from tuning.budget import CLOCK, Quota
from tuning.progress import ProgressDisplay
from tuning.runs import RunRequest, describe_point
from tuning.spaces.files import space_from_json
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.diagnosis import diagnose
from tuning.tuner.scoring import Scorer
from tuning.tuner.strategies import strategy_for
from tuning.tuner.strategies.smac_strategy import Scope, SmacStrategy
from tuning.tuner.tuning_record import TrajectoryEntry, TuningRecord
from tuning.tuner.tuning_result import write_incumbent
from tuning.workers.runner import Runner

_SECONDS_QUEUED = 0.5
_MOST_QUEUED_FOR_EACH_SLOT = 4
_GRACE_FOR_FIRST_TRIAL = 20.0


class Search:
    """Keeps the workers busy with the strategy's runs until the round's time is up."""

    def __init__(self, study: Study, runner: Runner, record: TuningRecord, scorer: Scorer, scope: Scope) -> None:
        self._scope = scope
        self._study = study
        self._runner = runner
        self._record = record
        self._scorer = scorer
        self._tracker = BudgetTracker.of(study, runner, record.cutoff, record.unit)
        self._pending: set[RunRequest] = set()
        self._wrong_runs = 0
        if study.note_costs(study.history.tuning_costs()):
            scorer.reload()
        self.strategy = self._new_strategy()
        self.exhausted = False
        """Whether the space has no untried configuration left."""

    def _new_strategy(self) -> SmacStrategy:
        return strategy_for(self._study.objective)(self._study, self._record, self._scorer, self._scope)

    def run(self, deadline: Callable[[], float], reserve: Callable[[float], float]) -> float:
        """Search until the space is used up, or only the final race's share is left. Return the mean cost of a run.

        `deadline` gives the end of the round. `reserve` gives the race's share, from the mean cost of a run so far.
        """
        tracker = self._tracker
        is_by_clock = self._record.unit == CLOCK
        is_waiting = self.strategy.waits_for_default
        started = tracker.now()
        runs_made = 0
        with ProgressDisplay(self._scope.label) as display:
            while True:
                now = tracker.now()
                slots = self._runner.slots
                # One planned batch of runs is counted in, so that there is an estimate before any run has ended.
                run_cost = (now - started + tracker.batch_cost()) / (runs_made + slots)
                end = deadline() - reserve(run_cost)
                if not self.strategy.trials:  # However late it is, the race needs a finalist.
                    end = max(deadline(), started + tracker.seconds(_GRACE_FOR_FIRST_TRIAL))
                if is_waiting and self._runner.in_flight <= slots:
                    is_waiting = False
                    self.strategy.hear_default_runs()
                if not is_waiting:
                    self._ask(end)
                is_idle = not (is_waiting or self._pending) and (is_by_clock or not self._runner.in_flight)
                is_overdue = is_by_clock and now > end + tracker.batch_cost()
                if is_idle or is_overdue:
                    return run_cost
                runs_made += self._tell(end)
                self._show_progress(display)

    def _ask(self, deadline: float) -> None:
        """Queue enough runs to last while SMAC retrains. More would hurt, as each is chosen without the others."""
        slots = self._runner.slots
        seconds_a_run = self._study.times.expected(self._record.cutoff)
        queued_for_each_slot = min(self._tracker.seconds(_SECONDS_QUEUED) / seconds_a_run, _MOST_QUEUED_FOR_EACH_SLOT)
        most_pending = slots + max(1, round(slots * queued_for_each_slot))
        while not self.exhausted and len(self._pending) < most_pending and self._tracker.has_room(deadline):
            request = self.strategy.ask(self._pending)
            if request is None:
                self.exhausted = True
                return
            self._pending.add(request)
            self._tracker.submit(request, deadline)

    def _tell(self, deadline: float) -> int:
        """Tell the strategy the runs that have ended. Return their number, with those that the search did not ask."""
        results = self._runner.collect()
        has_new_scale = self._study.note_costs([run.cost for _, run in results if run and run.ok])
        if self._check_answers(deadline) or has_new_scale:
            self._scorer.reload()
            self.strategy = self._new_strategy()
            self.exhausted = False
            self._pending.clear()  # The new strategy asks again for the runs that it wants.
        else:
            for request, run in results:
                if request in self._pending and run is not None:
                    trial = self._scorer.trial_of(dict(request.config), run)
                    self._scorer.trials.append(trial)
                    self.strategy.tell(trial)
        self._pending.difference_update(request for request, _ in results)
        is_specialist_round = len(self._record.members) >= self._record.rounds
        incumbent = None if is_specialist_round else self.strategy.smac.incumbent
        if incumbent and self._study.history.has_success and not self._scorer.rules_out(incumbent):
            note_incumbent(self._study, self._record, incumbent, len(self._scorer.trials))
        return len(results)

    def _check_answers(self, deadline: float) -> bool:
        """Look for wrong answers. Return whether the strategy must start again from the stored trials."""
        answers = self._study.answers
        incumbent = self.strategy.smac.incumbent

        def what_is_ruled_out() -> tuple[int, bool]:
            return len(answers.unsafe), bool(incumbent and self._scorer.rules_out(incumbent))

        before = what_is_ruled_out()
        answers.update()
        if len(answers.wrong_runs) != self._wrong_runs:
            has_made_runs = diagnose(self._study, self._tracker, space_from_json(self._record.space_json), deadline)
            self._wrong_runs = len(answers.wrong_runs)
            if has_made_runs:  # The diagnosis has also collected the search's own results, and told nobody.
                return True
        return what_is_ruled_out() != before

    def _show_progress(self, display: ProgressDisplay) -> None:
        spent = self._tracker.spent()
        left = Quota(max(round(self._record.budget - spent), 0), self._record.unit)
        detail = f"{len(self._scorer.trials)} runs, {left} left"
        if (incumbent := self.strategy.smac.incumbent) is not None:
            detail += f", incumbent {describe_point(self._study.spec.canonical(incumbent))}"
        display.update(spent / self._record.budget, detail)


def note_incumbent(study: Study, record: TuningRecord, point: Config, trials: int) -> None:
    """Add a new incumbent to the trajectory. Until a race has been run, `incumbent.json` gets it too."""
    round_number = len(record.members) + 1
    if record.trajectory and (record.trajectory[-1]["round"], record.trajectory[-1]["point"]) == (round_number, point):
        return
    seconds = study.clock.spent("tuning")
    record.trajectory.append(TrajectoryEntry(seconds=seconds, trials=trials, round=round_number, point=point))
    record.save(study)
    if not record.winners:
        write_incumbent(study, record)
