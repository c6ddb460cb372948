"""Which run a search makes next.

SMAC proposes the runs. For an objective that judges by time or gap, they are capped, and a regression on the
logarithms of those costs guides SMAC and recommends a configuration at the end.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from tuning.objectives.timed import TimedObjective
from tuning.runs import FIRST_SEED, RunRequest, config_id
from tuning.smac.adapter import Smac, TrainingTargets
from tuning.spaces.resetting import lies_in, with_only
from tuning.spaces.vectors import Vectors
from tuning.study.study import Study
from tuning.tuner.capping import Caps
from tuning.tuner.recommendation import posterior_mode, pruned
from tuning.tuner.regression import Regression
from tuning.tuner.scoring import Scorer, Trial, rank_points
from tuning.tuner.training_targets import log_gaps
from tuning.tuner.tuning_record import TuningRecord

_RUNS_FOR_A_RECOMMENDATION = 20
"""With fewer runs, the regression's best configuration is no better founded than SMAC's incumbent."""


class Scope(NamedTuple):
    """What a round searches. The `initial` points are tried first, and the first of them is the start."""

    label: str
    space: ConfigurationSpace
    instances: Sequence[str]
    initial: Sequence[Config]
    is_screened: bool = False
    """Whether the start has won a screening, whose runs then guide the search from its beginning."""

    def contains(self, trial: Trial) -> bool:
        """Whether the trial is of one of these instances, and of a configuration in this space."""
        return trial.instance in self.instances and lies_in(self.space, trial.point)


class Proposals:
    """`ask` for a run, and `tell` its trial. It first replays the stored trials that lie in its scope."""

    def __init__(self, study: Study, record: TuningRecord, scorer: Scorer, scope: Scope) -> None:
        self._study = study
        self._record = record
        self._scope = scope
        self._is_deterministic = study.solver.rules.deterministic
        self.trials: list[Trial] = []
        """The trials that SMAC has been told."""
        self._race_trials: list[Trial] = []
        """For the regression alone, as SMAC would never ask a challenger to repeat the races' seeds."""
        self._told: set[tuple[str, str, int, float | None]] = set()

        objective = study.objective
        self._timed = objective if isinstance(objective, TimedObjective) else None
        self._caps = Caps(self._seconds_of) if self._timed and record.capping else None
        features = dict(zip(record.instances, record.features, strict=True))
        stored = [trial for trial in scorer.trials if scope.contains(trial)]
        is_guided_early = scope.is_screened and self._timed is not None
        self.smac = Smac(
            scope.space,
            {instance: features[instance] for instance in scope.instances},
            record.seed,
            initial=scope.initial,
            deterministic=self._is_deterministic,
            timed=self._timed is not None,
            early_rejection=self._caps is not None,
            repair=self._made_safe,
            further_runs=sum(map(self._is_of_a_race, stored)) if is_guided_early else 0,
            targets_for=self._training_targets if None in record.references else None,
        )
        for trial in stored:
            self.tell(trial)

        self._regression = self._new_regression()

    def _new_regression(self) -> Regression | None:
        if self._timed is None:
            return None
        start = self._scope.initial[0] if self._scope.is_screened else None
        return Regression(self._scope.space, self._timed, self._record.cutoff, self.smac.vector, start)

    def _is_of_a_race(self, trial: Trial) -> bool:
        return trial.seed < FIRST_SEED and not self._is_deterministic

    def ask(self) -> RunRequest | None:
        """Return the next run to make, or None once the space is used up."""
        request = self.smac.ask(self._record.cutoff, self._record.key)
        if request is None or self._caps is None:
            return request
        return replace(request, cap=self._caps.cap_for(request, self.smac.incumbent))

    def tell(self, trial: Trial) -> None:
        """Learn from a run that has ended."""
        key = (config_id(trial.point), trial.instance, trial.seed, trial.capped_at)
        if key in self._told:  # SMAC may ask for a run of a deterministic solver that a race has already made.
            return
        self._told.add(key)
        if self._caps is not None:
            self._caps.add(trial)
        if self._is_of_a_race(trial):
            self._race_trials.append(trial)
        else:
            self.trials.append(trial)
            self.smac.tell(trial.point, trial.instance, trial.seed, trial.score)

    def recommendations(self) -> list[Config]:
        """Return the regression's best configuration, cut to the changes that matter, if it rests on enough runs."""
        if self._regression is None or len(self._all_trials) < _RUNS_FOR_A_RECOMMENDATION:
            return []
        space = self._scope.space
        fit = self._regression.fit(self._all_trials)
        start = self._scope.initial[0]
        best = posterior_mode(space, fit.trend, start, fit.proven)
        safe = self._made_safe(pruned(space, fit.trend, best, start))
        return [] if safe is None else [safe]

    def ranked(self) -> list[Config]:
        """Return the configurations that SMAC has tried, best first."""
        return rank_points(self.trials)

    @property
    def _all_trials(self) -> list[Trial]:
        return [*self.trials, *self._race_trials]

    def _seconds_of(self, score: float) -> float:
        assert self._timed is not None
        return self._timed.seconds_of_score(score, self._record.cutoff)

    def _made_safe(self, point: Config) -> Config | None:
        """Return a challenger with its unsafe settings put back to their defaults, or None if that is forbidden."""
        unsafe = {setting.name for setting in self._study.answers.unsafe if setting.holds_for(point)}
        return with_only(self._scope.space, point, point.keys() - unsafe) if unsafe else point

    def _training_targets(self, _: Vectors) -> TrainingTargets:
        """Where there is a regression, SMAC's forest learns only what that leaves unexplained."""
        if self._regression is None:
            return TrainingTargets(log_gaps(self.trials))
        fit = self._regression.fit(self._all_trials)
        return TrainingTargets(fit.times.residuals[: len(self.trials)], fit.trend)
