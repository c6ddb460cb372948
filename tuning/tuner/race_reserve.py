"""How much of a round is kept for its final race. A `pace` is what a run of the search has cost so far."""

from statistics import fmean

from tuning.budget import RUNS
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.final_race import MOST_FINALISTS, race_length
from tuning.tuner.scoring import raced_runs
from tuning.tuner.tuning_record import TuningRecord
from tuning.workers.runner import Runner

_RACE_SHARE = 0.2
_LARGEST_RACE_SHARE = 0.55
_RACE_MARGIN = 1.1
_CHANGEOVER_SECONDS = 1.0
_LEAST_HEAT = 0.6
"""Of the default's heat. A favourite that is no slower meets most of the instances in that time."""
_FIRST_HEATS, _FIRST_HEATS_SHARE = 3, 0.125
"""Where heats are cheap, SMAC's incumbent must still get its turn after a favourite that proves slow."""


class RaceReserve:
    """`scope` is the round's view of the `record`, with its own instances."""

    def __init__(
        self, study: Study, tracker: BudgetTracker, runner: Runner, record: TuningRecord, scope: TuningRecord
    ) -> None:
        self._study = study
        self._tracker = tracker
        self._runner = runner
        self._record = record
        self._scope = scope

    def field_size(self, pace: float, budget: float) -> int:
        """The most finalists whose race fits its share of the round's `budget`."""
        each = len(self._scope.instances) * self._whole(pace)
        fitting = [n for n in range(2, MOST_FINALISTS + 1) if race_length(n) * each <= _RACE_SHARE * budget]
        return max(fitting, default=2)

    def amount(self, pace: float, budget: float) -> float:
        """What their race needs, in the budget's unit."""
        size = self.field_size(pace, budget)
        instances = len(self._scope.instances)
        entries = race_length(size) - (not self._record.members)  # the default's first heat is made at the start
        runs = entries * instances + (size - 1).bit_length() * self._runner.slots  # each heat ends with a ragged wave
        heat = instances * self._default_run_cost()
        is_last = len(self._record.members) + 1 >= self._record.rounds  # a further round builds on a whole heat
        least = _LEAST_HEAT * heat if is_last else heat
        needed = max(runs * self._whole(pace), least, min(_FIRST_HEATS * heat, _FIRST_HEATS_SHARE * budget))
        needed = _RACE_MARGIN * needed + self._tracker.seconds(_CHANGEOVER_SECONDS)
        return min(entries * instances if self._record.unit == RUNS else needed, _LARGEST_RACE_SHARE * budget)

    def _whole(self, pace: float) -> float:
        """Return what a run of the race costs."""
        return pace

    def _default_run_cost(self) -> float:
        """Return what a run of the default costs, where that may be much more than a run of the search."""
        return 0.0


class CappedRaceReserve(RaceReserve):
    """For a search that caps its runs and prefers quick instances. The race does neither, so its runs cost more."""

    _measured_default = 0.0

    def _whole(self, pace: float) -> float:
        return max(pace, self._tracker.wave() / self._runner.slots)

    def _default_run_cost(self) -> float:
        if not self._measured_default:  # The default's runs may still have been under way at the last call.
            self._measured_default = self._measure_default()
        return self._measured_default

    def _measure_default(self) -> float:
        runs = next(raced_runs(self._study, self._scope, self._record.default), None)
        if not runs:
            return 0.0
        slowness = fmean(run.wall_seconds for run in runs) / self._study.times.expected(self._record.cutoff)
        return slowness * self._tracker.wave() / self._runner.slots
