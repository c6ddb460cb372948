from .report.cross_validation import Evaluation as Evaluation
from .report.cross_validation import Outcome as Outcome
from .report.cross_validation import cross_validate_scenario as cross_validate_scenario
from .report.cross_validation import cross_validate_study as cross_validate_study
from .sensitivity_analysis.sensitivity_session import run_sensitivity as run_sensitivity
from .study_call import run_study as run_study
from .study_session import StudyResult as StudyResult
