"""Using a saved selector for the ready-made solvers: from a model's file to the runs that should solve it."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from gcsched.config import Config
from gcsched.errors import InputError
from portfolio.pick import Provenance, open_model
from portfolio.training.model import Model
from tuning.backends import BACKENDS
from tuning.problems.model_file import PROBLEMS, ModelFile
from tuning.runs import describe_point

_ALWAYS_EXACT = "highs"


class Step(NamedTuple):
    """One run: a `solver` with its own options, for so many `seconds` or else to its end."""

    member: str
    solver: str
    config: Config
    seconds: float | None = None


@dataclass(frozen=True)
class SolverChoice:
    """The `steps` run in turn until one solves the instance. The last is the `member` that was picked.

    `runners_up` are the other members that may run on it, the most promising first.
    """

    instance: str
    member: str
    feature_seconds: float
    steps: tuple[Step, ...]
    runners_up: tuple[Step, ...] = ()
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def describe(self, workers: int = 1) -> str:
        """The pick, its reasons, and the runs."""
        lines = [f"Picked {self.member} for {self.instance}.", *(f"  {reason}" for reason in self.reasons)]
        for step in self.steps if workers == 1 else (self.steps[-1], *self.runners_up)[:workers]:
            when = ("Run" if workers == 1 else "Race") if step.seconds is None else f"First try for {step.seconds:.3g}s"
            lines.append(
                f"  {when}: {BACKENDS[step.solver].label} with {describe_point(step.config) or 'its defaults'}"
            )
        return "\n".join([*lines, *(f"warning: {warning}" for warning in self.warnings)])


class SolverSelector:
    """The model of a study of ready-made solvers."""

    def __init__(self, model: Model, trained: Provenance) -> None:
        self._model, self.trained = model, trained
        if unknown := {setting.solver for setting in trained.settings.values()} - BACKENDS.keys():
            raise InputError(f"the model runs the solver {min(unknown)!r}, which this gcsched lacks; upgrade it")

    @classmethod
    def open(cls, folder: str | Path) -> "SolverSelector":
        """From a study's folder, or its model's."""
        model, trained = open_model(Path(folder))
        if not trained.settings:
            raise InputError(f"{folder}: this model is not of a study with --solver, so it cannot take such a file")
        return cls(model, trained)

    def read(self, file: str | Path, scratch: Path) -> ModelFile:
        """A file of the kind that the selector was trained on."""
        return ModelFile(Path(file), scratch, tuple(kind for kind in PROBLEMS if kind.label == self.trained.problem))

    def choose(self, file: ModelFile) -> SolverChoice:
        """A member whose answer could be wrong on this model is left out, whatever the selector thinks of it."""
        choice, settings = self._model.choose(file.features), self.trained.settings
        steps = {name: Step(name, settings[name].solver, settings[name].config) for name in choice.ranking}
        objections = {step.solver: BACKENDS[step.solver].objection(file.features) for step in steps.values()}
        allowed = [step for step in steps.values() if not objections[step.solver]]
        best, *others = allowed or [Step(_ALWAYS_EXACT, _ALWAYS_EXACT, {})]
        reasons = [f"{BACKENDS[name].label} is left out: {why}." for name, why in objections.items() if why]
        first = [
            steps[name]._replace(seconds=seconds) for name, seconds in self._model.presolver if steps[name] in allowed
        ]
        if first and first[-1].member == best.member:  # it need not start again
            first.pop()
        return SolverChoice(
            str(file.source),
            best.member,
            file.seconds,
            (*first, best),
            tuple(others),
            (*reasons, *choice.reasons * (best.member == choice.member)),
            choice.warnings,
        )


def choose_solver(file: str | Path, model: str | Path) -> SolverChoice:
    """Compute a file's features, and ask the model of a study with ready-made solvers what to run on it."""
    selector = SolverSelector.open(model)
    with TemporaryDirectory(prefix="gcsched-") as scratch:
        return selector.choose(selector.read(file, Path(scratch)))
