"""Tune a solver with SMAC, in a study that stores every run and can be stopped and resumed at any time.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.support.lazy import lazy_exports

if TYPE_CHECKING:
    from tuning.formats.instance_format import InstanceFormat
    from tuning.overview import StudyStatus, study_status
    from tuning.study.study import load_runs
    from tuning.targets.spec import TargetSpec
    from tuning.tuner.tuning_result import TuningResult
    from tuning.tuner.tuning_session import tune
else:
    __getattr__ = lazy_exports(__name__)

__all__ = ["InstanceFormat", "StudyStatus", "TargetSpec", "TuningResult", "load_runs", "study_status", "tune"]
