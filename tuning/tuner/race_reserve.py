"""How much of a round is kept for its final race. `run_cost` is the mean cost of the search's runs so far."""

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
_LEAST_STAGE = 0.6
"""The race gets at least this share of what the default's first stage cost. A faster finalist then runs most of one."""
_FIRST_STAGES = 3
_FIRST_STAGES_SHARE = 0.125
"""Where so many first stages fit into this share of the round, they are reserved, in case a finalist proves slow."""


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

    def field_size(self, run_cost: float, budget: float) -> int:
        """Return the most finalists whose race fits its share of the round's `budget`."""
        each = len(self._scope.instances) * self._whole(run_cost)
        fitting = [n for n in range(2, MOST_FINALISTS + 1) if race_length(n) * each <= _RACE_SHARE * budget]
        return max(fitting, default=2)

    def amount(self, run_cost: float, budget: float) -> float:
        """Return how much of the round's `budget` the race needs."""
        size = self.field_size(run_cost, budget)
        instances = len(self._scope.instances)
        most = _LARGEST_RACE_SHARE * budget
        entries = race_length(size)
        if not self._record.members:  # The default's first stage is run before the search.
            entries -= 1
        if self._record.unit == RUNS:
            return min(entries * instances, most)
        stages = (size - 1).bit_length()
        runs = entries * instances + stages * self._runner.slots  # Workers idle at the end of each stage.
        default_stage = instances * self._default_run_cost()
        is_last_round = len(self._record.members) + 1 >= self._record.rounds
        least = _LEAST_STAGE * default_stage if is_last_round else default_stage  # A further round needs a whole stage.
        first_stages = min(_FIRST_STAGES * default_stage, _FIRST_STAGES_SHARE * budget)
        needed = max(runs * self._whole(run_cost), least, first_stages)
        return min(_RACE_MARGIN * needed + self._tracker.seconds(_CHANGEOVER_SECONDS), most)

    def _whole(self, run_cost: float) -> float:
        """Return what a run of the race costs."""
        return run_cost

    def _default_run_cost(self) -> float:
        """Return what a run of the default costs, where that may be much more than a run of the search."""
        return 0.0


class CappedRaceReserve(RaceReserve):
    """For a search that caps its runs and prefers quick instances. The race does neither, so its runs cost more."""

    _measured_default = 0.0

    def _whole(self, run_cost: float) -> float:
        return max(run_cost, self._tracker.batch_cost() / self._runner.slots)

    def _default_run_cost(self) -> float:
        if not self._measured_default:  # The default's runs may still have been under way at the last call.
            self._measured_default = self._measure_default()
        return self._measured_default

    def _measure_default(self) -> float:
        runs = next(raced_runs(self._study, self._scope, self._record.default), None)
        if not runs:
            return 0.0
        slowness = fmean(run.wall_seconds for run in runs) / self._study.times.expected(self._record.cutoff)
        return slowness * self._tracker.batch_cost() / self._runner.slots
