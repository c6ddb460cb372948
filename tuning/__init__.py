"""Tune a solver with SMAC, in a study that stores every run and can be stopped and resumed at any time."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tuning.plan import TuningPlan, plan_tuning
    from tuning.result import TuningResult, tuning_days, tuning_result
    from tuning.study.catalogue import StudyInstance
    from tuning.study.runner import Runner, count_slots, run_seconds
    from tuning.study.runs import Run, RunRequest, config_id
    from tuning.study.study import Study, load_runs
    from tuning.summary import StudyStatus, study_status
    from tuning.targets.base import TargetSpec
    from tuning.tuner import preview_tuning, tune, tune_study

_MODULES = {
    "plan": ("TuningPlan", "plan_tuning"),
    "result": ("TuningResult", "tuning_days", "tuning_result"),
    "study.catalogue": ("StudyInstance",),
    "study.runner": ("Runner", "count_slots", "run_seconds"),
    "study.runs": ("Run", "RunRequest", "config_id"),
    "study.study": ("Study", "load_runs"),
    "summary": ("StudyStatus", "study_status"),
    "targets.base": ("TargetSpec",),
    "tuner": ("preview_tuning", "tune", "tune_study"),
}

__all__ = [
    "Run",
    "RunRequest",
    "Runner",
    "Study",
    "StudyInstance",
    "StudyStatus",
    "TargetSpec",
    "TuningPlan",
    "TuningResult",
    "config_id",
    "count_slots",
    "load_runs",
    "plan_tuning",
    "preview_tuning",
    "run_seconds",
    "study_status",
    "tune",
    "tune_study",
    "tuning_days",
    "tuning_result",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` and worker processes never load SMAC."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
