"""SMAC with adaptive capping, for the objectives that judge a solved run by its time."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import fmean

from tuning.objectives.objective import Objective
from tuning.objectives.timed import TimedObjective
from tuning.runs import RunRequest
from tuning.tuner.capping import Caps
from tuning.tuner.race_reserve import CappedRaceReserve
from tuning.tuner.scoring import Trial, race_requests
from tuning.tuner.strategies.smac_strategy import SmacStrategy


class CappingStrategy(SmacStrategy):
    """A challenger's run is stopped once it has lost. The default's runs give the first caps."""

    race_reserve = CappedRaceReserve
    waits_for_default = True

    def _prepare(self) -> None:
        self._start_capping()

    def hear_default_runs(self) -> None:
        self._start_capping()

    def ask(self, pending: Collection[RunRequest]) -> RunRequest | None:
        return self._with_cap(super().ask(pending))

    def tell(self, trial: Trial) -> None:
        super().tell(trial)
        if self._caps is not None:
            self._caps.add(trial)

    @classmethod
    def log_costs(cls, objective: Objective, trials: Sequence[Trial], cutoff: float) -> list[float]:
        estimated = _estimate_capped_runs(objective, trials, cutoff)
        scores = defaultdict(list)
        for trial in estimated:
            scores[trial.instance].append(trial.score)
        means = {instance: fmean(own) for instance, own in scores.items()}
        return [trial.score - means[trial.instance] for trial in estimated]

    @property
    def _caps_runs(self) -> bool:
        """A later round of Hydra scores a slow run as the portfolio's, so no run there has ever clearly lost."""
        return self._record.capping and not self._scope.record.members

    def _start_capping(self) -> None:
        objective = timed(self._study.objective)

        def seconds_to_exceed(score: float) -> float:
            return objective.seconds_to_exceed(objective.cost_of_score(score), self._record.cutoff)

        self._caps = Caps([*self._default_trials(), *self._replayed], seconds_to_exceed) if self._caps_runs else None

    def _with_cap(self, request: RunRequest | None) -> RunRequest | None:
        if request is None or self._caps is None:
            return request
        return replace(request, cap=self._caps.cap_for(request, self.smac.incumbent))

    def _default_trials(self) -> list[Trial]:
        """Return the default's runs for the final race, unless they are already among the search's trials."""
        if self._record.foci:  # Screening has logged them as trials.
            return []
        default = self._record.default
        known = {(trial.instance, trial.seed) for trial in self.trials if trial.point == default}
        runs = filter(None, map(self._study.find, race_requests(self._record, default, seed=0)))
        return [self._scorer.trial_of(default, run) for run in runs if (run.instance, run.seed) not in known]

    def _with_estimates(self, trials: list[Trial]) -> list[Trial]:
        return _estimate_capped_runs(self._study.objective, trials, self._record.cutoff)


def timed(objective: Objective) -> TimedObjective:
    """Return the objective of a strategy that caps, with its type."""
    assert isinstance(objective, TimedObjective)
    return objective


def _estimate_capped_runs(objective: Objective, trials: Sequence[Trial], cutoff: float) -> list[Trial]:
    """A capped trial has the worst score, from which a forest would learn that being slow is like finding nothing."""
    return [
        trial if trial.capped_at is None else trial._replace(score=timed(objective).estimate(trial.capped_at, cutoff))
        for trial in trials
    ]
