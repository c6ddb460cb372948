"""Pictures of plans and sweeps. matplotlib is loaded only when one is drawn."""

from typing import TYPE_CHECKING

from gcsched.lazy import lazy_exports

if TYPE_CHECKING:
    from gcsched.plot.gantt import plot_plan
    from gcsched.plot.sweep_chart import plot_sweep
else:
    __getattr__ = lazy_exports(__name__, {"plot_plan": "gcsched.plot.gantt", "plot_sweep": "gcsched.plot.sweep_chart"})

__all__ = ["plot_plan", "plot_sweep"]
