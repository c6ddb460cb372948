"""Schedule warehouse orders on parallel machines under a limit on open pallets.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.errors import InputError, RunError
from gcsched.model.check import violations
from gcsched.model.instance import Instance, Job, Machine, SetupRule
from gcsched.model.result import Result
from gcsched.model.schedule import Assignment, Schedule
from gcsched.support.lazy import lazy_exports
from gcsched.version import __version__

if TYPE_CHECKING:
    from gcsched.formats import read, read_days, read_progress, read_schedule, write_instance
    from gcsched.generate import generate_days
    from gcsched.plot.gantt import plot_plan
    from gcsched.replanning.remainder import Remainder
    from gcsched.replanning.replan import remainder_of, replan
    from gcsched.solver import solve
    from gcsched.views.outputs import write_plan
    from gcsched.views.sweep import Sweep, plot_sweep, sweep_capacity
else:
    __getattr__ = lazy_exports(__name__)

__all__ = [
    "Assignment",
    "InputError",
    "Instance",
    "Job",
    "Machine",
    "Remainder",
    "Result",
    "RunError",
    "Schedule",
    "SetupRule",
    "Sweep",
    "__version__",
    "generate_days",
    "plot_plan",
    "plot_sweep",
    "read",
    "read_days",
    "read_progress",
    "read_schedule",
    "remainder_of",
    "replan",
    "solve",
    "sweep_capacity",
    "violations",
    "write_instance",
    "write_plan",
]
