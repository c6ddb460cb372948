"""Pictures of plans and sweeps. matplotlib is loaded only when one is drawn."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gcsched.plot.gantt import plot_plan
    from gcsched.plot.sweep_chart import plot_sweep

__all__ = ["plot_plan", "plot_sweep"]

_HOMES = {"plot_plan": "gantt", "plot_sweep": "sweep_chart"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
