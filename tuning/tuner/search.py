"""One round's search: ask for runs, have the workers make them, and tell the results."""

from gcsched.config import Config
from tuning.budget import Quota
from tuning.progress import ProgressDisplay
from tuning.runs import RunRequest, describe_point
from tuning.spaces.files import space_from_json
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.diagnosis import diagnose
from tuning.tuner.proposals import Proposals, Scope
from tuning.tuner.scoring import Scorer
from tuning.tuner.tuning_record import TrajectoryEntry, TuningRecord
from tuning.tuner.tuning_result import write_incumbent

_GRACE_FOR_FIRST_TRIAL = 20.0


class Search:
    """Keeps the workers busy with the proposed runs until the step's time is up."""

    def __init__(
        self, study: Study, tracker: BudgetTracker, record: TuningRecord, scorer: Scorer, scope: Scope
    ) -> None:
        self._study = study
        self._tracker = tracker
        self._record = record
        self._scorer = scorer
        self._scope = scope
        self._pending: set[RunRequest] = set()
        self._wrong_runs = 0
        self._start_from_stored_trials()

    def _start_from_stored_trials(self) -> None:
        self._scorer.reload()
        self.proposals = Proposals(self._study, self._record, self._scorer, self._scope)
        self.exhausted = False
        """Whether the space has no untried configuration left."""
        self._pending.clear()  # The new proposals ask again for the runs that they want.

    def run(self, deadline: float) -> None:
        """Search until the deadline, or until the space is used up."""
        tracker = self._tracker
        end_of_grace = max(deadline, tracker.now() + tracker.seconds(_GRACE_FOR_FIRST_TRIAL))
        with ProgressDisplay(self._scope.label) as display:
            while True:
                end = deadline if self._scorer.trials else end_of_grace  # However late it is, tuning needs a result.
                self._ask(end)
                if not self._pending or tracker.is_overdue(end):
                    return
                self._tell(end)
                self._show_progress(display)

    def _ask(self, deadline: float) -> None:
        """Queue enough runs to last while SMAC retrains. More would hurt, as each is chosen without the others."""
        most_pending = max(self._tracker.queue_length(), self._tracker.slots + 1)
        while not self.exhausted and len(self._pending) < most_pending and self._tracker.has_room(deadline):
            request = self.proposals.ask()
            if request is None:
                self.exhausted = True
                return
            self._pending.add(request)
            self._tracker.submit(request, deadline)

    def _tell(self, deadline: float) -> None:
        results = self._tracker.collect()
        has_new_scale = self._study.note_costs([run.cost for _, run in results if run and run.ok])
        if self._check_answers(deadline) or has_new_scale:
            self._start_from_stored_trials()
        for request, run in results:
            if request in self._pending and run is not None:
                trial = self._scorer.trial_of(dict(request.config), run)
                self._scorer.trials.append(trial)
                self.proposals.tell(trial)
            self._pending.discard(request)
        incumbent = self.proposals.smac.incumbent
        if incumbent and self._study.history.has_success and not self._scorer.rules_out(incumbent):
            note_incumbent(self._study, self._record, incumbent, len(self._scorer.trials))

    def _check_answers(self, deadline: float) -> bool:
        """Look for wrong answers. Return whether the proposals must start again from the stored trials."""
        answers = self._study.answers
        incumbent = self.proposals.smac.incumbent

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
        if (incumbent := self.proposals.smac.incumbent) is not None:
            detail += f", incumbent {describe_point(self._study.spec.canonical(incumbent))}"
        display.update(spent / self._record.budget, detail)


def note_incumbent(study: Study, record: TuningRecord, point: Config, trials: int) -> None:
    """Add a new incumbent to the trajectory. Until a race has been run, `incumbent.json` gets it too.

    The rounds that a study adds for specialists have no part in the trajectory.
    """
    round_number = len(record.members) + 1
    if round_number > record.rounds:
        return
    if record.trajectory and (record.trajectory[-1]["round"], record.trajectory[-1]["point"]) == (round_number, point):
        return
    seconds = study.clock.spent("tuning")
    record.trajectory.append(TrajectoryEntry(seconds=seconds, trials=trials, round=round_number, point=point))
    record.save(study)
    if not record.winners:
        write_incumbent(study, record)
