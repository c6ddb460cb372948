"""What a whole study has set out to do, kept so that a restart goes on with it."""

import msgspec

from portfolio.matrix.work import Shape
from tuning.study.study import Study
from tuning.tuner.settings import Settings

_KEY = "study.agenda"


class Agenda(msgspec.Struct, frozen=True):
    """`key` is a digest of what was asked. Tuning goes on until it has spent `tuning_budget`, which may be 0."""

    key: str
    solver_version: str
    settings: Settings
    shape: Shape
    cutoff: float
    tuning_budget: float

    @classmethod
    def load(cls, study: Study) -> "Agenda | None":
        """The agenda that the study last worked on."""
        return None if (stored := study.get(_KEY)) is None else msgspec.convert(stored, cls)

    def save(self, study: Study) -> None:
        """Make this the study's agenda."""
        study.put(_KEY, msgspec.to_builtins(self))
