"""Measure what tuning and selection are worth, and report it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.evaluation import Evaluation, evaluate
    from experiments.report import write_report
    from experiments.validation import Outcome, cross_validate_scenario, cross_validate_study

# No export may share its name with a module of this package, which would replace it once imported.
_EXPORTS = {
    "Evaluation": "experiments.evaluation",
    "Outcome": "experiments.validation",
    "cross_validate_scenario": "experiments.validation",
    "cross_validate_study": "experiments.validation",
    "evaluate": "experiments.evaluation",
    "write_report": "experiments.report",
}

__all__ = [
    "Evaluation",
    "Outcome",
    "cross_validate_scenario",
    "cross_validate_study",
    "evaluate",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_EXPORTS[name]), name)
