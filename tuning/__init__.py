"""Tune a solver with SMAC, in a study that stores every run and can be stopped and resumed at any time.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.lazy import lazy_exports

if TYPE_CHECKING:
    from tuning.result import TuningResult
    from tuning.study.study import load_runs
    from tuning.summary import StudyStatus, study_status
    from tuning.targets.base import TargetSpec
    from tuning.tuner import tune
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "StudyStatus": "tuning.summary",
            "TargetSpec": "tuning.targets.base",
            "TuningResult": "tuning.result",
            "load_runs": "tuning.study.study",
            "study_status": "tuning.summary",
            "tune": "tuning.tuner",
        },
    )

__all__ = ["StudyStatus", "TargetSpec", "TuningResult", "load_runs", "study_status", "tune"]
