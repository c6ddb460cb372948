"""The tuner's mechanisms, each with a way to take it out for one measurement."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any
from unittest.mock import patch

from benchmarks.tables import header, ratio_interval, row
from tuning.smac.adapter import TrainingTargets
from tuning.spaces.vectors import Vectors
from tuning.study.study import Study
from tuning.tuner.capping import Caps
from tuning.tuner.proposals import Proposals, Scope
from tuning.tuner.scoring import Scorer
from tuning.tuner.steps import Tuner
from tuning.tuner.training_targets import log_gaps
from tuning.tuner.tuning_record import TuningRecord


class _Unscreened(Proposals):
    """The search begins with random challengers, and the regression has no term for the number of changes."""

    def __init__(self, study: Study, record: TuningRecord, scorer: Scorer, scope: Scope) -> None:
        super().__init__(study, record, scorer, scope._replace(is_screened=False))


class _SmacAlone(_Unscreened):
    """SMAC with capping. Its forest learns from an estimate of each capped run, rather than from the worst score."""

    def _new_regression(self) -> None:
        return None

    def _training_targets(self, _: Vectors) -> TrainingTargets:
        assert self._timed is not None
        trials = [
            trial._replace(score=self._timed.estimate(trial.capped_at, self._record.cutoff))
            if trial.capped_at
            else trial
            for trial in self.trials
        ]
        return TrainingTargets(log_gaps(trials))


def _without_presets() -> AbstractContextManager[Any]:
    initialise = Tuner.__init__

    def without_presets(tuner: Tuner, *arguments: Any) -> None:
        initialise(tuner, *arguments)
        tuner._presets = []

    return patch.object(Tuner, "__init__", without_presets)


WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "the presets": _without_presets,
    "the regression": lambda: patch("tuning.tuner.search.Proposals", _SmacAlone),
    "the screening's guidance": lambda: patch("tuning.tuner.search.Proposals", _Unscreened),
    "capping in the search": lambda: patch.object(Caps, "cap_for", return_value=None),
    "capping in the screening": lambda: patch("tuning.tuner.race._CAP_FACTOR", float("inf")),
    "the final race": lambda: patch.dict("tuning.tuner.step_plan._WEIGHTS", race=0.0),
}
"""The time that a mechanism took goes to the others."""


def print_ablation(log_cost: Callable[[int], float], seeds: int, mechanisms: Iterable[str] = WITHOUT) -> None:
    """`log_cost` tunes with a seed, and returns the logarithm of the result's time over the default's."""
    header("Tuner", "Time ÷ the default's", "÷ the whole tuner's")
    default = [0.0] * seeds
    whole = [log_cost(seed) for seed in range(seeds)]
    row("Whole", ratio_interval(whole, default, of_logs=True), "")
    for mechanism in mechanisms:
        with WITHOUT[mechanism]():
            own = [log_cost(seed) for seed in range(seeds)]
        row(f"Without {mechanism}", *(ratio_interval(own, other, of_logs=True) for other in (default, whole)))
