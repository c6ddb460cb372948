"""How long a study's runs take, for plans and deadlines."""

from collections.abc import Mapping
from typing import NamedTuple

from tuning.objectives.objective import Objective
from tuning.runs import run_seconds
from tuning.study.run_history import Usage
from tuning.targets.solver import Solver


class RunTimes(NamedTuple):
    """In seconds, by the `whole` runs at each cutoff. `around` is what a run takes beside the solver's own time."""

    solver: Solver
    objective: Objective
    whole: Mapping[float, Usage]
    around: float

    def measured(self, cutoff: float) -> float | None:
        """The mean time of a whole run of a solver that may end early or late. None before there is one."""
        alike = [usage for at, usage in self.whole.items() if at == cutoff or not self.solver.takes_cutoff]
        if self.solver.keeps_cutoff or not alike:
            return None
        return sum(usage.wall for usage in alike) / sum(usage.runs for usage in alike)

    def expected(self, cutoff: float) -> float:
        """The solver's own time for a run."""
        return self.measured(cutoff) or self.objective.optimistic_seconds(cutoff)

    def planned(self, cutoff: float) -> float:
        """The wall time for a run, with what surrounds it."""
        return run_seconds(self.expected(cutoff), self.around)
