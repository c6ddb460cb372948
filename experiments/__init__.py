"""Measure what tuning and selection are worth, and report it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.evaluation import Evaluation, evaluate
    from experiments.report import write_report
    from experiments.validation import Outcome, cross_validate_scenario, cross_validate_study
    from experiments.variations import preview_sensitivity, run_sensitivity
    from experiments.whole_study import StudyResult, preview_study, run_study

# No export may share its name with a module of this package, which would replace it once imported.
_EXPORTS = {
    "Evaluation": "experiments.evaluation",
    "Outcome": "experiments.validation",
    "StudyResult": "experiments.whole_study",
    "cross_validate_scenario": "experiments.validation",
    "cross_validate_study": "experiments.validation",
    "evaluate": "experiments.evaluation",
    "preview_sensitivity": "experiments.variations",
    "preview_study": "experiments.whole_study",
    "run_sensitivity": "experiments.variations",
    "run_study": "experiments.whole_study",
    "write_report": "experiments.report",
}

__all__ = [
    "Evaluation",
    "Outcome",
    "StudyResult",
    "cross_validate_scenario",
    "cross_validate_study",
    "evaluate",
    "preview_sensitivity",
    "preview_study",
    "run_sensitivity",
    "run_study",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_EXPORTS[name]), name)
