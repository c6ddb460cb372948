"""The plain strategy: SMAC proposes every run, and every run may take the whole cutoff."""

from collections.abc import Collection, Sequence
from typing import ClassVar, NamedTuple

from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from tuning.objectives.objective import Objective
from tuning.runs import FIRST_SEED, RunRequest, config_id
from tuning.smac.adapter import Smac, TrainingTargets
from tuning.spaces.resetting import with_only
from tuning.spaces.vectors import Vectors
from tuning.study.study import Study
from tuning.tuner.focus import lies_in
from tuning.tuner.race_reserve import RaceReserve
from tuning.tuner.recommendation import shortened
from tuning.tuner.scoring import MarginalCost, Scorer, Trial
from tuning.tuner.training_targets import log_gaps
from tuning.tuner.tuning_record import TuningRecord

RUNS_FOR_A_RECOMMENDATION = 50
"""With fewer runs, a model's best configuration is no better founded than SMAC's incumbent."""


class Scope(NamedTuple):
    """What a round searches: a space, and a copy of the search's record that may have fewer instances or members."""

    label: str
    space: ConfigurationSpace
    record: TuningRecord


class SmacStrategy:
    """`ask` for a run, and `tell` its trial. A new strategy first replays the stored trials that lie in its scope."""

    race_reserve: ClassVar[type[RaceReserve]] = RaceReserve
    """Estimates what the final race will cost."""
    waits_for_default: ClassVar[bool] = False
    """Whether the first proposal waits for the default's runs on the tuning instances."""
    has_noisy_scores: ClassVar[bool] = False
    """Whether SMAC should give its incumbent more runs than usual."""

    def __init__(self, study: Study, record: TuningRecord, scorer: Scorer, scope: Scope) -> None:
        self._study = study
        self._record = record
        self._scorer = scorer
        self._scope = scope
        self._marginal_cost = MarginalCost(scorer, scope.record)
        self._trials_in_space = [trial for trial in scorer.trials if self._is_in_space(trial.point)]
        self._replayed = [trial for trial in self._trials_in_space if trial.instance in scope.record.instances]
        self.trials: list[Trial] = []
        """The trials that SMAC has been told."""
        self._told: set[tuple[str, str, int, float | None]] = set()
        self._unraced: list[Trial] = []
        """The trials of screening and exploration. SMAC would never ask a challenger to repeat their seeds."""
        self.smac = Smac(
            scope.space,
            dict(zip(scope.record.instances, scope.record.features, strict=True)),
            record.seed,
            initial=[point for point in scope.record.initial if self._is_in_space(point)],
            deterministic=study.solver.rules.deterministic,
            timed=self.has_noisy_scores,
            early_rejection=self._caps_runs,
            repair=self._made_safe,
            targets_for=self._training_targets if None in record.references else None,
        )
        self._prepare()
        for trial in self._replayed:
            self._tell_smac(trial)

    def _prepare(self) -> None:
        """Set up what a subclass adds, before the stored trials are replayed."""

    def hear_default_runs(self) -> None:
        """Take note that the default's runs, for which the strategy has waited, have ended."""

    def ask(self, pending: Collection[RunRequest]) -> RunRequest | None:
        """Return the next run to make beside the `pending` ones, or None once the space is used up."""
        return self.smac.ask(self._record.cutoff, self._record.key)

    def tell(self, trial: Trial) -> None:
        """Learn from a run that has ended."""
        self._tell_smac(trial)

    def recommendations(self) -> list[Config]:
        """Return the configurations that the model expects most of, best first, for the final race."""
        incumbent = self.smac.incumbent
        if incumbent is None or len(self.trials) < RUNS_FOR_A_RECOMMENDATION or not self._scope.record.foci:
            return []
        return [shortened(self._scope.space, self._scope.record, self._with_estimates(self.trials), incumbent)]

    @classmethod
    def log_costs(cls, objective: Objective, trials: Sequence[Trial], cutoff: float) -> list[float]:
        """Return each trial's log cost relative to its instance, for a model of the whole search."""
        return [trial.score for trial in trials]

    @property
    def _caps_runs(self) -> bool:
        return False

    def _is_in_space(self, point: Config) -> bool:
        return self._scope.record is self._record or lies_in(self._scope.space, point)

    def _tell_smac(self, trial: Trial) -> None:
        if trial.seed < FIRST_SEED and not self._study.solver.rules.deterministic:
            self._unraced.append(trial)
            return
        key = (config_id(trial.point), trial.instance, trial.seed, trial.capped_at)
        if key not in self._told:  # SMAC may ask for a run of a deterministic solver that a retry is already making.
            self._told.add(key)
            self.trials.append(trial)
            self.smac.tell(trial.point, trial.instance, trial.seed, self._marginal_cost(trial.instance, trial.score))

    def _made_safe(self, point: Config) -> Config | None:
        """Return a challenger with its unsafe settings put back to their defaults, or None if that is forbidden."""
        unsafe = {setting.name for setting in self._study.answers.unsafe if setting.holds_for(point)}
        return with_only(self._scope.space, point, point.keys() - unsafe) if unsafe else point

    def _training_targets(self, _: Vectors) -> TrainingTargets:
        return TrainingTargets(log_gaps(self._with_marginal_scores(self._with_estimates(self.trials))))

    def _with_estimates(self, trials: list[Trial]) -> list[Trial]:
        """Return the trials with the scores that a forest should learn from."""
        return trials

    def _with_marginal_scores(self, trials: Sequence[Trial]) -> list[Trial]:
        return [trial._replace(score=self._marginal_cost(trial.instance, trial.score)) for trial in trials]
