"""Measure what tuning and selection are worth, and report it.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.lazy import lazy_exports

if TYPE_CHECKING:
    from experiments.evaluation import Evaluation
    from experiments.validation import Outcome, cross_validate_scenario, cross_validate_study
    from experiments.variations import run_sensitivity
    from experiments.whole_study import StudyResult, run_study
else:
    # No export may share its name with a module of this package, which would replace it once imported.
    __getattr__ = lazy_exports(
        __name__,
        {
            "Evaluation": "experiments.evaluation",
            "Outcome": "experiments.validation",
            "StudyResult": "experiments.whole_study",
            "cross_validate_scenario": "experiments.validation",
            "cross_validate_study": "experiments.validation",
            "run_sensitivity": "experiments.variations",
            "run_study": "experiments.whole_study",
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
