"""The search: SMAC proposes runs, the workers make them, and SMAC hears the scores."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from tuning.budget import CLOCK, Quota
from tuning.objectives import Runtime
from tuning.progress import ProgressDisplay
from tuning.runs import FIRST_SEED, SPARE_SEEDS, RunRequest, config_id, describe_point, restart_seed
from tuning.smac.adapter import Smac, TrainingTargets
from tuning.spaces.files import space_from_json
from tuning.spaces.resetting import with_only
from tuning.spaces.vectors import Vectors
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.capping import Caps
from tuning.tuner.diagnosis import diagnose
from tuning.tuner.exploration import exploratory_runs, most_exploratory_runs
from tuning.tuner.favourite import posterior_mode, pruned, shortened
from tuning.tuner.focus import lies_in
from tuning.tuner.regression import Fit, Regression
from tuning.tuner.retries import Retries
from tuning.tuner.scoring import MarginalCost, Scorer, Trial, in_seconds, race_requests
from tuning.tuner.training_targets import log_gaps
from tuning.tuner.tuning_record import TrajectoryEntry, TuningRecord
from tuning.tuner.tuning_result import write_incumbent
from tuning.workers.runner import Runner

_SECONDS_QUEUED = 0.5
_MOST_QUEUED_FOR_EACH_SLOT = 4
_GRACE_FOR_FIRST_TRIAL = 20.0
_RUNS_FOR_A_TREND = 50


class Scope(NamedTuple):
    """What a round searches: a space, and a `record` that may have fewer instances and no members."""

    label: str
    space: ConfigurationSpace
    record: TuningRecord


class Search:
    """One round's search. It starts by replaying all stored trials, scored by this round's objective."""

    def __init__(self, study: Study, runner: Runner, record: TuningRecord, scorer: Scorer, scope: Scope) -> None:
        self._scope = scope
        self._study = study
        self._runner = runner
        self._record = record
        self._scorer = scorer
        self._tracker = BudgetTracker.of(study, runner, record.cutoff, record.unit)
        self._space = scope.space
        self._pending: set[RunRequest] = set()
        self._last_retry: RunRequest | None = None
        self._wrong_runs = 0
        is_noisy = study.objective.is_runtime and not study.solver.rules.deterministic
        self._most_unraced = most_exploratory_runs(self._space) if is_noisy else 0
        if study.note_costs(study.history.tuning_costs()):
            scorer.reload()
        self._replay()

    def _replay(self) -> None:
        record, target, scope = self._record, self._study.solver, self._scope
        self._objective = MarginalCost(self._scorer, scope.record)
        inside = [trial for trial in self._scorer.trials if scope.record is record or lies_in(self._space, trial.point)]
        own = self._replayed = [trial for trial in inside if trial.instance in scope.record.instances]
        self.trials: list[Trial] = []
        """Those that SMAC has heard."""
        self._heard: set[tuple[str, str, int, float | None]] = set()
        self._unraced: list[Trial] = []
        seed = restart_seed(record.seed, len(self._scorer.trials))
        self._exploratory = exploratory_runs(self._space, self._learn, seed)
        self._time_runs(own)
        self.smac = Smac(
            self._space,
            dict(zip(scope.record.instances, scope.record.features, strict=True)),
            record.seed,
            initial=[point for point in scope.record.initial if scope.record is record or lies_in(self._space, point)],
            deterministic=target.rules.deterministic,
            timed=target.rules.is_runtime,
            early_rejection=self._caps is not None,
            repair=self._safe,
            targets_for=self._training_targets if None in record.references else None,
        )
        for trial in own:
            self._tell(trial)
        others = [t for t in inside if t.instance not in scope.record.instances] if target.rules.is_runtime else []
        self._regression = Regression(self._space, record.cutoff, self.smac.vector, others and self._in_seconds(others))
        self.exhausted = False
        """Whether the space has no untried configuration left."""

    def _time_runs(self, trials: list[Trial]) -> None:
        """Set up capping and retries. A later round scores a slow run as the portfolio's, so it has neither."""
        self._caps: Caps | None = None
        self._retries: Retries | None = None
        if isinstance(objective := self._study.objective, Runtime) and not self._scope.record.members:
            heat = self._first_heat()
            self._caps = Caps([*heat, *trials], objective.seconds) if self._record.capping else None
            self._retries = Retries(self._record.cutoff, self._in_seconds(heat), self._in_seconds(trials))

    def _tell(self, trial: Trial) -> None:
        """SMAC would never ask a challenger to repeat the seed of a screening or of an exploratory run."""
        if trial.seed < FIRST_SEED and not self._study.solver.rules.deterministic:
            self._unraced.append(trial)
        elif (key := (config_id(trial.point), trial.instance, trial.seed, trial.bound)) not in self._heard:
            self._heard.add(key)  # SMAC may ask for a deterministic solver's retry while that is under way
            self.trials.append(trial)
            self.smac.tell(trial.point, trial.instance, trial.seed, self._objective(trial.instance, trial.score))

    def _safe(self, point: Config) -> Config | None:
        """A challenger with its unsafe settings put back to the default."""
        unsafe = {setting.name for setting in self._study.answers.unsafe if setting.holds_for(point)}
        return with_only(self._space, point, point.keys() - unsafe) if unsafe else point

    def _training_targets(self, _: Vectors) -> TrainingTargets:
        if not self._study.objective.is_runtime:
            return TrainingTargets(log_gaps(self._marginal(self.trials)))
        times, trend, _ = self._learn()
        return TrainingTargets(times.residuals[: len(self.trials)], trend)

    def _learn(self) -> Fit:
        """Fit the regression to all timed runs, and tell SMAC which instances are of use."""
        fit = self._regression.fit(self._in_seconds([*self.trials, *self._unraced, *self._first_heat()]))
        self.smac.prefer(fit.times.information, fit.times.relevance)
        return fit

    def _first_heat(self) -> list[Trial]:
        """The default's runs in the race, unless a screening has made trials of them."""
        if self._record.foci:
            return []
        default = self._record.default
        known = {(t.instance, t.seed) for t in self.trials if t.point == default}  # a deterministic solver has one seed
        runs = filter(None, map(self._study.find, race_requests(self._record, default, seed=0)))
        return [self._scorer.trial_of(default, run) for run in runs if (run.instance, run.seed) not in known]

    def _marginal(self, trials: list[Trial]) -> list[Trial]:
        return [trial._replace(score=self._objective(trial.instance, trial.score)) for trial in trials]

    def _in_seconds(self, trials: list[Trial]) -> list[Trial]:
        return in_seconds(self._study, self._marginal(trials))

    def favourites(self) -> list[Config]:
        """What the trend of timed runs expects most of, and SMAC's incumbent, each cut to the changes that matter."""
        runs = len(self.trials) + min(len(self._unraced), self._most_unraced)
        if self.smac.incumbent is None or runs < _RUNS_FOR_A_TREND:
            return []
        if not self._study.objective.is_runtime:
            record = self._scope.record
            return [shortened(self._space, record, self.trials, self.smac.incumbent)] if record.foci else []
        _, trend, proven = self._learn()
        points = posterior_mode(self._space, trend, self.smac.incumbent, proven), self.smac.incumbent
        return [pruned(self._space, trend, safe) for point in points if (safe := self._safe(point))]

    def run(self, deadline: Callable[[], float], reserve: Callable[[float], float]) -> float:
        """Search until the space is used up, or only the race's `reserve` is left before the `deadline`.

        `reserve` takes, and this returns, the cost of a run.
        """
        record, tracker, made = self._record, self._tracker, 0
        started, is_waiting = tracker.now(), self._study.objective.is_runtime
        with ProgressDisplay(self._scope.label) as display:
            while True:
                now, slots = tracker.now(), self._runner.slots
                pace = (now - started + tracker.wave()) / (made + slots)  # as planned, until runs end
                end = deadline() - reserve(pace)
                if not self.trials:  # however late it is, a race needs someone to enter
                    end = max(deadline(), started + tracker.seconds(_GRACE_FOR_FIRST_TRIAL))
                if is_waiting and self._runner.in_flight <= slots:  # the default has shown which instances are of use
                    is_waiting = False
                    self._time_runs(self._replayed)
                    if self._replayed or self._first_heat():
                        self._learn()
                if not is_waiting:
                    self._fill_queue(end)
                is_idle = not (is_waiting or self._pending) and (record.unit == CLOCK or not self._runner.in_flight)
                if is_idle or (record.unit == CLOCK and now > end + tracker.wave()):
                    return pace
                made += self._hear_results(end)
                spent = tracker.spent()
                left = Quota(max(round(record.budget - spent), 0), record.unit)
                detail = f"{len(self._scorer.trials)} runs, {left} left"
                if self.smac.incumbent is not None:
                    detail += f", incumbent {describe_point(self._study.spec.canonical(self.smac.incumbent))}"
                display.update(spent / record.budget, detail)

    def _fill_queue(self, deadline: float) -> None:
        """Keep enough runs waiting to cover a retrain, but no more: each is chosen without the others' results."""
        record, tracker, slots = self._record, self._tracker, self._runner.slots
        seconds = self._study.times.expected(record.cutoff)
        for_each_slot = min(tracker.seconds(_SECONDS_QUEUED) / seconds, _MOST_QUEUED_FOR_EACH_SLOT)
        most = slots + max(1, round(slots * for_each_slot))
        while not self.exhausted and len(self._pending) < most and tracker.has_room(deadline):
            if (request := self._retry() or self._challenge()) is None:
                self.exhausted = True
                return
            self._pending.add(request)
            tracker.submit(request, deadline)

    def _retry(self) -> RunRequest | None:
        """The incumbent on an unsolved instance, if one is due. It never repeats a run."""
        incumbent, is_deterministic = self.smac.incumbent, self._study.solver.rules.deterministic
        if not (self._retries and incumbent) or self._last_retry in self._pending or not (due := self._retries.due()):
            return None
        instance, cap = due
        seed, cap = (0, None) if is_deterministic else (SPARE_SEEDS[0], cap if self._caps else None)
        request = RunRequest(incumbent, instance, seed, self._record.cutoff, self._record.key, cap)
        self._last_retry = None if self._study.find(request) else request
        return self._last_retry

    def _challenge(self) -> RunRequest | None:
        """An exploratory run if it is the turn of one, or else SMAC's. None once the space is used up."""
        record, is_exploring = self._record, self.trials and len(self._unraced) < self._most_unraced
        if is_exploring and (run := next(self._exploratory)) and (point := self._safe(run[0])):
            request: RunRequest | None = RunRequest(point, *run[1:], record.cutoff, record.key)
        else:
            request = self.smac.ask(record.cutoff, record.key)
        if request is None or self._caps is None:
            return request
        return replace(request, cap=self._caps.cap_for(request, self.smac.incumbent))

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
                    self._tell(trial)
                    if self._caps is not None:
                        self._caps.add(trial)
                    if self._retries is not None:
                        self._retries.add(*self._in_seconds([trial]))
        self._pending.difference_update(request for request, _ in results)
        incumbent = self.smac.incumbent if len(self._record.members) < self._record.rounds else None
        if incumbent and self._study.history.has_success and not self._scorer.rules_out(incumbent):
            note_incumbent(self._study, self._record, incumbent, len(self._scorer.trials))
        return len(results)

    def _check_answers(self, deadline: float) -> bool:
        """Return whether SMAC must hear all trials anew, as it has taken results for right that are not."""
        answers, incumbent = self._study.answers, self.smac.incumbent
        before = (len(answers.unsafe), bool(incumbent and self._scorer.rules_out(incumbent)))
        answers.update()
        if len(answers.wrong_runs) != self._wrong_runs:
            has_run = diagnose(self._study, self._tracker, space_from_json(self._record.space_json), deadline)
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
