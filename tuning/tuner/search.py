"""The search: SMAC proposes runs, the workers make them, and SMAC hears the scores."""

from collections.abc import Callable
from dataclasses import replace

from gcsched.config import Config
from tuning.budget import CLOCK, Quota
from tuning.objectives import Runtime
from tuning.progress import ProgressDisplay
from tuning.runs import RunRequest, describe_point
from tuning.smac.adapter import Smac, TrainingTargets
from tuning.smac.trend import Basis, Trend
from tuning.spaces.files import space_from_json
from tuning.spaces.resetting import with_only
from tuning.spaces.vectors import Vectors
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.capping import Caps
from tuning.tuner.diagnosis import diagnose
from tuning.tuner.scoring import MarginalCost, Scorer, in_seconds
from tuning.tuner.training_targets import LogTimes, log_gaps
from tuning.tuner.tuning_record import TrajectoryEntry, TuningRecord
from tuning.tuner.tuning_result import write_incumbent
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
        self._tracker = BudgetTracker.of(study, runner, record.cutoff, record.unit)
        self._space = space_from_json(record.space_json)
        self._pending: set[RunRequest] = set()
        self._wrong_runs = 0
        if study.note_costs(study.history.tuning_costs()):
            scorer.reload()
        self._replay()

    def _replay(self) -> None:
        record, target, trials = self._record, self._study.solver, self._scorer.trials
        self._objective = MarginalCost(self._scorer, record)
        # A later round scores a slow run as the portfolio's, so it has nothing to cap by.
        objective, is_capped = self._study.objective, record.capping and not record.members
        self._caps = Caps(trials, objective.seconds) if isinstance(objective, Runtime) and is_capped else None
        self.smac = Smac(
            self._space,
            dict(zip(record.instances, record.features, strict=True)),
            record.seed,
            initial=record.initial,
            deterministic=target.rules.deterministic,
            timed=target.rules.is_runtime,
            early_rejection=self._caps is not None,
            repair=self._safe,
            targets_for=self._training_targets if None in record.references else None,
        )
        for trial in trials:
            self.smac.tell(trial.point, trial.instance, trial.seed, self._objective(trial.instance, trial.score))
        self.exhausted = False
        """Whether the space has no untried configuration left."""

    def _safe(self, point: Config) -> Config | None:
        """A challenger with its unsafe settings put back to the default."""
        unsafe = {setting.name for setting in self._study.answers.unsafe if setting.holds_for(point)}
        return with_only(self._space, point, point.keys() - unsafe) if unsafe else point

    def _training_targets(self, configurations: Vectors) -> TrainingTargets:
        trials = [trial._replace(score=self._objective(trial.instance, trial.score)) for trial in self._scorer.trials]
        if not self._study.objective.is_runtime:
            return TrainingTargets(log_gaps(trials), information={})
        terms = Basis(self._space)
        times = LogTimes(in_seconds(self._study, trials), self._record.cutoff, terms(configurations))
        return TrainingTargets(times.residuals, times.information, Trend(terms, times.weights, times.covariance))

    def run(self, deadline: Callable[[float], float]) -> float:
        """Search until the space or the budget is used up. `deadline` takes, and this returns, the cost of a run."""
        record, tracker, made = self._record, self._tracker, 0
        started = tracker.now()
        label = "Tuning" if record.rounds == 1 else f"Tuning, round {len(record.members) + 1} of {record.rounds}"
        with ProgressDisplay(label) as display:
            while True:
                now, slots = tracker.now(), self._runner.slots
                pace = (now - started + tracker.wave()) / (made + slots)  # as planned, until runs end
                end = deadline(pace)
                if not self._scorer.trials:  # however late it is, a race needs someone to enter
                    end = max(end, deadline(0.0), started + tracker.seconds(_GRACE_FOR_FIRST_TRIAL))
                self._fill_queue(end)
                is_idle = not self._pending and (record.unit == CLOCK or not self._runner.in_flight)
                if is_idle or (record.unit == CLOCK and now > end + tracker.wave()):
                    return pace
                made += self._hear_results(end)
                spent = tracker.spent()
                left = Quota(max(round(record.budget - spent), 0), record.unit)
                detail = f"{len(self._scorer.trials)} runs, {left} left"
                if self.smac.incumbent is not None:
                    detail += f", incumbent {describe_point(self.smac.incumbent)}"
                display.update(spent / record.budget, detail)

    def _fill_queue(self, deadline: float) -> None:
        """Keep enough runs waiting to cover a retrain, but no more: each is chosen without the others' results."""
        record, tracker, slots = self._record, self._tracker, self._runner.slots
        seconds = self._study.solver_seconds(record.cutoff)
        for_each_slot = min(tracker.seconds(_SECONDS_QUEUED) / seconds, _MOST_QUEUED_FOR_EACH_SLOT)
        most = slots + max(1, round(slots * for_each_slot))
        while not self.exhausted and len(self._pending) < most and tracker.has_room(deadline):
            if (request := self.smac.ask(record.cutoff, record.key)) is None:
                self.exhausted = True
                return
            if self._caps is not None:
                request = replace(request, cap=self._caps.cap_for(request, self.smac.incumbent))
            self._pending.add(request)
            tracker.submit(request, deadline)

    def _hear_results(self, deadline: float) -> int:
        """Tell SMAC what has ended. Return how many runs that was, the search's own or not."""
        results = self._runner.collect()
        is_outdated = self._study.note_costs([run.cost for _, run in results if run and run.ok])
        if self._check_answers(deadline) or is_outdated:
            self._scorer.reload()
            self._replay()
            self._pending.clear()  # the new SMAC asks again for those that it wants
        else:
            for request, run in results:
                if request in self._pending and run is not None:
                    self._scorer.trials.append(trial := self._scorer.trial_of(dict(request.config), run))
                    self.smac.tell(
                        trial.point, trial.instance, trial.seed, self._objective(trial.instance, trial.score)
                    )
                    if self._caps is not None:
                        self._caps.add(trial)
        self._pending.difference_update(request for request, _ in results)
        if self.smac.incumbent and self._study.history.has_success and not self._scorer.rules_out(self.smac.incumbent):
            note_incumbent(self._study, self._record, self.smac.incumbent, len(self._scorer.trials))
        return len(results)

    def _check_answers(self, deadline: float) -> bool:
        """Return whether SMAC must hear all trials anew, as it has taken results for right that are not."""
        answers, incumbent = self._study.answers, self.smac.incumbent
        before = (len(answers.unsafe), bool(incumbent and self._scorer.rules_out(incumbent)))
        answers.update()
        if len(answers.wrong_runs) != self._wrong_runs:
            has_run = diagnose(self._study, self._tracker, self._space, deadline)
            self._wrong_runs = len(answers.wrong_runs)
            if has_run:  # meanwhile, the search's own results went by unheard
                return True
        return before != (len(answers.unsafe), bool(incumbent and self._scorer.rules_out(incumbent)))


def note_incumbent(study: Study, record: TuningRecord, point: Config, trials: int) -> None:
    """Remember a change of incumbent. Until a race has been run, it is also what `incumbent.json` holds."""
    round_number = len(record.members) + 1
    if record.milestones and (record.milestones[-1]["round"], record.milestones[-1]["point"]) == (round_number, point):
        return
    seconds = study.clock.spent("tuning")
    record.milestones.append(TrajectoryEntry(seconds=seconds, trials=trials, round=round_number, point=point))
    record.save(study)
    if not record.winners:
        write_incumbent(study, record)
