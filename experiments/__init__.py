"""Measure what tuning and selection are worth, and report it.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.support.lazy import lazy_exports

if TYPE_CHECKING:
    from experiments.report.cross_validation import Outcome, cross_validate_scenario, cross_validate_study
    from experiments.sensitivity_analysis.sensitivity_session import run_sensitivity
    from experiments.study_session import StudyResult, run_study
    from portfolio.evaluation.evaluate import Evaluation
else:
    # No export may share its name with a module of this package, which would replace it once imported.
    __getattr__ = lazy_exports(__name__)

__all__ = [
    "Evaluation",
    "Outcome",
    "StudyResult",
    "cross_validate_scenario",
    "cross_validate_study",
    "run_sensitivity",
    "run_study",
]
