from .formats.instance_format import InstanceFormat as InstanceFormat
from .overview import StudyStatus as StudyStatus
from .overview import study_status as study_status
from .study.run_table import load_runs as load_runs
from .targets.spec import TargetSpec as TargetSpec
from .tuner.tuning_result import TuningResult as TuningResult
from .tuner.tuning_session import tune as tune
