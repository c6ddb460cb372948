"""A whole study's plan as it is stored, and whether a later command goes on with it."""

from dataclasses import asdict, dataclass

import msgspec

from portfolio.matrix.matrix_size import Shape
from portfolio.matrix.portfolio_settings import PortfolioSettings
from tuning.runs import digest_of, holds
from tuning.study.study import Study
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_settings import Settings, TuningOptions

_PLAN_KEY = "study.agenda"


def request_key(study: Study, budget: float | None, choices: PortfolioSettings) -> str:
    """Return a digest of the budget, the matrix's options, the instances and the objective that a command asks for."""
    asked = [budget, choices.runs_key(), choices.seed, study.fingerprint()]
    if variant := study.objective.variant:
        asked.append(variant)
    return digest_of(asked)


@dataclass(frozen=True)
class StudyPlan:
    """What a whole study has set out to do, kept so that a restart goes on with it.

    `key` is the `request_key` of the command. Tuning goes on until it has spent `tuning_budget`, which may be 0.
    """

    key: str
    solver_version: str
    settings: Settings
    shape: Shape
    cutoff: float | None
    tuning_budget: float = 0.0
    is_done: bool = False

    @classmethod
    def load(cls, study: Study) -> "StudyPlan | None":
        """Return the plan that the study last worked on."""
        stored = study.get(_PLAN_KEY)
        return None if stored is None else msgspec.convert(stored, cls)

    def save(self, study: Study) -> None:
        """Make this the study's plan."""
        study.put(_PLAN_KEY, asdict(self))

    def tuning_record(self, study: Study) -> TuningRecord | None:
        """Return the study's current search, if it is the one that this plan asks for."""
        record = TuningRecord.current(study)
        found = record and (record.space_name, record.seed, record.rounds, record.cutoff)
        return record if found == (self.settings.space, self.settings.seed, self.settings.rounds, self.cutoff) else None

    def tunes_as_asked(self, study: Study, options: TuningOptions, cutoff: float | None) -> bool:
        """Whether a command that gives these options and this cutoff asks for the plan's space, rounds and cutoff."""
        space = study.solver.profile(options.space or self.settings.space).name
        rounds = options.rounds or self.settings.rounds
        has_same_cutoff = (cutoff or study.cutoff) in (None, self.cutoff)
        return space == self.settings.space and rounds == self.settings.rounds and has_same_cutoff

    def has_current_solvers(self, study: Study, choices: PortfolioSettings) -> bool:
        """Whether every solver that the plan runs still has the version for which the plan was made."""
        users_configs = [*choices.candidates.values(), *choices.baselines.values()]
        versions = [study.solver.space_version(self.settings.space), *map(study.version_of, users_configs)]
        return holds("+".join(versions), self.solver_version)
