"""Schedule warehouse orders on parallel machines under a limit on open pallets.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.check import violations
from gcsched.errors import InputError, RunError
from gcsched.instance import Instance, Job, Machine, SetupRule
from gcsched.lazy import lazy_exports
from gcsched.result import Result
from gcsched.schedule import Assignment, Schedule
from gcsched.version import __version__

if TYPE_CHECKING:
    from gcsched.formats import read, read_schedule, write_instance
    from gcsched.generate import generate_days
    from gcsched.outputs import write_plan
    from gcsched.plot import plot_plan, plot_sweep
    from gcsched.solver import solve
    from gcsched.sweep import Sweep, sweep_capacity
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Sweep": "gcsched.sweep",
            "generate_days": "gcsched.generate",
            "plot_plan": "gcsched.plot",
            "plot_sweep": "gcsched.plot",
            "read": "gcsched.formats",
            "read_schedule": "gcsched.formats",
            "solve": "gcsched.solver",
            "sweep_capacity": "gcsched.sweep",
            "write_instance": "gcsched.formats",
            "write_plan": "gcsched.outputs",
        },
    )

__all__ = [
    "Assignment",
    "InputError",
    "Instance",
    "Job",
    "Machine",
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
    "read_schedule",
    "solve",
    "sweep_capacity",
    "violations",
    "write_instance",
    "write_plan",
]
