"""SMAC with capping, and with a regression on log runtimes that guides it and proposes runs of its own."""

from collections.abc import Collection, Sequence

from gcsched.config import Config
from tuning.objectives.objective import Objective
from tuning.runs import SPARE_SEEDS, RunRequest, restart_seed
from tuning.smac.adapter import TrainingTargets
from tuning.spaces.vectors import Vectors
from tuning.tuner.exploration import exploratory_runs, most_exploratory_runs
from tuning.tuner.recommendation import posterior_mode, pruned
from tuning.tuner.regression import Fit, Regression
from tuning.tuner.retries import Retries
from tuning.tuner.scoring import Trial
from tuning.tuner.strategies.capping_strategy import CappingStrategy, timed
from tuning.tuner.strategies.smac_strategy import RUNS_FOR_A_RECOMMENDATION
from tuning.tuner.training_targets import LogTimes


class RuntimeStrategy(CappingStrategy):
    """A run is a retry of an unsolved instance, an exploratory run, or SMAC's, in that order of priority."""

    has_noisy_scores = True

    def _prepare(self) -> None:
        super()._prepare()
        space = self._scope.space
        self._start_retries()
        self._last_retry: RunRequest | None = None
        self._most_unraced = 0 if self._study.solver.rules.deterministic else most_exploratory_runs(space)
        seed = restart_seed(self._record.seed, len(self._scorer.trials))
        self._exploratory_runs = exploratory_runs(space, self._fit, seed)
        elsewhere = [trial for trial in self._trials_in_space if trial.instance not in self._scope.record.instances]
        self._regression = Regression(space, self._record.cutoff, self.smac.vector, self._in_seconds(elsewhere))

    def hear_default_runs(self) -> None:
        """The default's times show which instances are informative."""
        super().hear_default_runs()
        self._start_retries()
        if self._replayed or self._default_trials():
            self._fit()

    def ask(self, pending: Collection[RunRequest]) -> RunRequest | None:
        return self._retry(pending) or self._with_cap(self._exploratory_run()) or super().ask(pending)

    def tell(self, trial: Trial) -> None:
        super().tell(trial)
        if self._retries is not None:
            self._retries.add(*self._in_seconds([trial]))

    def recommendations(self) -> list[Config]:
        """Return the regression's best configuration and SMAC's incumbent, each cut to the changes that matter."""
        incumbent = self.smac.incumbent
        runs = len(self.trials) + min(len(self._unraced), self._most_unraced)
        if incumbent is None or runs < RUNS_FOR_A_RECOMMENDATION:
            return []
        space = self._scope.space
        fit = self._fit()
        points = [posterior_mode(space, fit.trend, incumbent, fit.proven), incumbent]
        return [pruned(space, fit.trend, safe) for point in points if (safe := self._made_safe(point))]

    @classmethod
    def log_costs(cls, objective: Objective, trials: Sequence[Trial], cutoff: float) -> list[float]:
        return list(LogTimes(_scored_in_seconds(objective, trials), cutoff).excess.tolist())

    def _start_retries(self) -> None:
        """A later round of Hydra makes no retries, as it gains nothing from knowing how slow a run is."""
        self._retries: Retries | None = None
        if not self._scope.record.members:
            default_trials = self._in_seconds(self._default_trials())
            self._retries = Retries(self._record.cutoff, default_trials, self._in_seconds(self._replayed))

    def _retry(self, pending: Collection[RunRequest]) -> RunRequest | None:
        """Return a run of the incumbent on an unsolved instance, if one is due and has not been made before."""
        incumbent = self.smac.incumbent
        if self._retries is None or not incumbent or self._last_retry in pending:
            return None
        due = self._retries.due()
        if due is None:
            return None
        instance, cap = due
        is_deterministic = self._study.solver.rules.deterministic
        seed = 0 if is_deterministic else SPARE_SEEDS[0]
        if is_deterministic or not self._caps_runs:
            cap = None
        request = RunRequest(incumbent, instance, seed, self._record.cutoff, self._record.key, cap)
        self._last_retry = None if self._study.find(request) else request
        return self._last_retry

    def _exploratory_run(self) -> RunRequest | None:
        """Return a run of a configuration that is drawn from the regression, unless it is SMAC's turn."""
        if not self.trials or len(self._unraced) >= self._most_unraced:
            return None
        drawn = next(self._exploratory_runs)
        if drawn is None:
            return None
        point, instance, seed = drawn
        safe = self._made_safe(point)
        return RunRequest(safe, instance, seed, self._record.cutoff, self._record.key) if safe else None

    def _training_targets(self, _: Vectors) -> TrainingTargets:
        """SMAC's forest learns only what the regression leaves unexplained."""
        fit = self._fit()
        return TrainingTargets(fit.times.residuals[: len(self.trials)], fit.trend)

    def _fit(self) -> Fit:
        """Fit the regression to all runs, and tell SMAC which instances are informative."""
        fit = self._regression.fit(self._in_seconds([*self.trials, *self._unraced, *self._default_trials()]))
        self.smac.prefer(fit.times.information, fit.times.relevance)
        return fit

    def _in_seconds(self, trials: Sequence[Trial]) -> list[Trial]:
        return _scored_in_seconds(self._study.objective, self._with_marginal_scores(trials))


def _scored_in_seconds(objective: Objective, trials: Sequence[Trial]) -> list[Trial]:
    """Return the trials with their PAR10 as the score, whichever mean the study minimises."""
    return [trial._replace(score=timed(objective).cost_of_score(trial.score)) for trial in trials]
