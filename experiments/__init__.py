"""Measure what tuning and selection are worth, and report it.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.support.lazy import lazy_exports

if TYPE_CHECKING:
    from experiments.pipeline.stage import StudyResult, run_study
    from experiments.report.stage import Outcome, cross_validate_scenario, cross_validate_study
    from experiments.variations.stage import run_sensitivity
    from portfolio.evaluation.evaluate import Evaluation
else:
    # No export may share its name with a module of this package, which would replace it once imported.
    __getattr__ = lazy_exports(
        __name__,
        {
            "Evaluation": "portfolio.evaluation.evaluate",
            "Outcome": "experiments.report.stage",
            "StudyResult": "experiments.pipeline.stage",
            "cross_validate_scenario": "experiments.report.stage",
            "cross_validate_study": "experiments.report.stage",
            "run_sensitivity": "experiments.variations.stage",
            "run_study": "experiments.pipeline.stage",
        },
    )

__all__ = [
    "Evaluation",
    "Outcome",
    "StudyResult",
    "cross_validate_scenario",
    "cross_validate_study",
    "run_sensitivity",
    "run_study",
]
