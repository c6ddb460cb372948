"""How much of a round is kept for its final race. A `pace` is what a run of the search has cost so far."""

from statistics import fmean

from tuning.budget import RUNS
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.final_race import MOST_FINALISTS, race_length
from tuning.tuner.scoring import raced_runs
from tuning.tuner.tuning_record import TuningRecord
from tuning.workers.runner import Runner

_RACE_SHARE, _LARGEST_RACE_SHARE = 0.2, 0.55
_RACE_MARGIN, _CHANGEOVER_SECONDS = 1.1, 1.0
_LEAST_HEAT = 0.6
"""Of the default's heat. A favourite that is no slower meets most of the instances in that time."""
_FIRST_HEATS, _FIRST_HEATS_SHARE = 3, 0.125
"""Where heats are cheap, SMAC's incumbent must still get its turn after a favourite that proves slow."""


class RaceReserve:
    """`scope` is the round's view of the `record`, with its own instances."""

    def __init__(
        self, study: Study, tracker: BudgetTracker, runner: Runner, record: TuningRecord, scope: TuningRecord
    ) -> None:
        self._study, self._tracker, self._runner, self._record, self._scope = study, tracker, runner, record, scope
        self._default_pace = 0.0

    def field_size(self, pace: float, budget: float) -> int:
        """The most finalists whose race fits its share of the round's `budget`."""
        each = len(self._scope.instances) * self._whole(pace)
        fitting = [n for n in range(2, MOST_FINALISTS + 1) if race_length(n) * each <= _RACE_SHARE * budget]
        return max(fitting, default=2)

    def amount(self, pace: float, budget: float) -> float:
        """What their race needs, in the budget's unit."""
        self._default_pace = self._default_pace or self._measure_default()  # its runs may still be under way
        size, instances = self.field_size(pace, budget), len(self._scope.instances)
        entries = race_length(size) - (not self._record.members)  # the default's first heat is made at the start
        runs = entries * instances + (size - 1).bit_length() * self._runner.slots  # each heat ends with a ragged wave
        heat = instances * self._default_pace
        is_last = len(self._record.members) + 1 >= self._record.rounds  # a further round builds on a whole heat
        least = _LEAST_HEAT * heat if is_last else heat
        needed = max(runs * self._whole(pace), least, min(_FIRST_HEATS * heat, _FIRST_HEATS_SHARE * budget))
        needed = _RACE_MARGIN * needed + self._tracker.seconds(_CHANGEOVER_SECONDS)
        return min(entries * instances if self._record.unit == RUNS else needed, _LARGEST_RACE_SHARE * budget)

    def _whole(self, pace: float) -> float:
        """The race's runs are not capped, as the search's may be."""
        return max(pace, self._tracker.wave() / self._runner.slots) if self._study.objective.is_runtime else pace

    def _measure_default(self) -> float:
        """What a timed run of the default costs. The search's own tell too little, as it prefers quick instances."""
        is_timed = self._study.objective.is_runtime
        if not is_timed or not (runs := next(raced_runs(self._study, self._scope, self._record.default), None)):
            return 0.0
        slowness = fmean(run.wall_seconds for run in runs) / self._study.times.expected(self._record.cutoff)
        return slowness * self._tracker.wave() / self._runner.slots
