"""Using a saved selector for the ready-made solvers: from a model's file to the runs that should solve it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from gcsched.config import Config
from gcsched.errors import InputError
from portfolio.pick import Provenance, open_model
from portfolio.training.model import Model
from tuning.backends import BACKENDS
from tuning.backends.backend import Backend
from tuning.backends.installed import installed
from tuning.backends.setting import SolverSetting
from tuning.problems.model_file import PROBLEMS, BadModelError, ModelFile
from tuning.runs import describe_point


class Step(NamedTuple):
    """One run: a `solver` with its own options, for so many `seconds` or else to its end."""

    member: str
    solver: str
    config: Config
    seconds: float | None = None


@dataclass(frozen=True)
class SolverChoice:
    """The `steps` run in turn until one solves the instance. The last is the `member` that was picked.

    `runners_up` are the other members that may run on it, the most promising first. `fallbacks` are solvers'
    defaults, for the case that all of those fail.
    """

    instance: str
    member: str
    feature_seconds: float
    steps: tuple[Step, ...]
    runners_up: tuple[Step, ...] = ()
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    fallbacks: tuple[Step, ...] = ()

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

    def __init__(self, model: Model, trained: Provenance, folder: str | Path) -> None:
        self._model = model
        self.trained = trained
        for setting in trained.settings.values():
            if setting.solver in BACKENDS:
                SolverSetting(setting.solver, setting.config).refuse_file_options(str(folder))

    @classmethod
    def open(cls, folder: str | Path) -> "SolverSelector":
        """From a study's folder, or its model's."""
        model, trained = open_model(Path(folder))
        if not trained.settings:
            raise InputError(f"{folder}: this model is not of a study with --solver, so it cannot take such a file")
        return cls(model, trained, folder)

    def read(self, file: str | Path, scratch: Path) -> ModelFile:
        """A file of the kind that the selector was trained on."""
        return ModelFile(Path(file), scratch, tuple(kind for kind in PROBLEMS if kind.label == self.trained.problem))

    def choose(self, file: ModelFile) -> SolverChoice:
        """A member that cannot run here, or could be wrong on this model, is left out whatever the selector thinks."""
        choice = self._model.choose(file.features)
        settings = self.trained.settings
        members = {name: Step(name, settings[name].solver, settings[name].config) for name in choice.ranking}
        able = [backend for backend in BACKENDS.values() if file.kind in backend.reads]
        usable = [backend.name for backend in able if not backend.objection(file.features) and backend.is_installed()]
        reasons, warnings = _why_left_out([step.solver for step in members.values()], usable, file)
        allowed = [step for step in members.values() if step.solver in usable]
        defaults = [Step(name, name, {}) for name in usable]
        if not defaults:
            raise no_solver_takes(file, able)
        best, *others = allowed or defaults
        presolvers = [
            members[name]._replace(seconds=seconds)
            for name, seconds in self._model.presolver
            if members[name] in allowed
        ]
        if presolvers and presolvers[-1].member == best.member:  # it need not start again
            presolvers.pop()
        steps = tuple(self._without_refused_options(step, warnings) for step in (*presolvers, best))
        if best.member == choice.member:
            reasons += choice.reasons
        tried = [(step.solver, step.config) for step in (steps[-1], *others)]
        return SolverChoice(
            instance=str(file.source),
            member=best.member,
            feature_seconds=file.seconds,
            steps=steps,
            runners_up=tuple(others),
            reasons=tuple(reasons),
            warnings=(*warnings, *choice.warnings),
            fallbacks=tuple(step for step in defaults if (step.solver, step.config) not in tried),
        )

    def _without_refused_options(self, step: Step, warnings: list[str]) -> Step:
        """Another version of the solver than the study's may lack some options."""
        if not step.config:
            return step
        try:
            solver = installed(BACKENDS[step.solver])
            refused = solver.refused(step.config)
        except InputError:  # the run will report that the solver does not load
            return step
        if refused:
            warnings.append(
                f"{solver.backend.label} {solver.version} is another version than the study's, and does not take "
                f"{', '.join(refused)}. {step.member} runs without, so it may be slower than it was in the study."
            )
        return step._replace(config={name: value for name, value in step.config.items() if name not in refused})


def _why_left_out(solvers: Sequence[str], usable: Sequence[str], file: ModelFile) -> tuple[list[str], list[str]]:
    """For the solvers that are not usable: the reasons that lie in the model, and warnings of what is missing."""
    reasons = []
    warnings = []
    for name in dict.fromkeys(solvers):
        if name in usable:
            continue
        backend = BACKENDS.get(name)
        if backend is None:
            warnings.append(f"This gcsched lacks the solver {name!r}, so its members are left out.")
        elif objection := backend.objection(file.features):
            reasons.append(f"{backend.label} is left out: {objection}.")
        else:
            warnings.append(f"{backend.label} is not installed, so its members are left out. Run: {backend.install}")
    return reasons, warnings


def no_solver_takes(file: ModelFile, backends: Sequence[Backend]) -> InputError:
    """The refusal of a model on which none of these solvers can run, with the solver that would."""
    objections = [
        f"{backend.label} may not solve it, as {objection}"
        for backend in backends
        if (objection := backend.objection(file.features))
    ]
    able = [backend for backend in BACKENDS.values() if file.kind in backend.reads]
    best = next(backend for backend in able if not backend.objection(file.features))
    remedy = f"use --solver {best.name}" if best.is_installed() else f"install {best.label} with: {best.install}"
    return BadModelError(f"{file.source}: {'; '.join([*objections, remedy])}")


def choose_solver(file: str | Path, model: str | Path) -> SolverChoice:
    """Compute a file's features, and ask the model of a study with ready-made solvers what to run on it."""
    selector = SolverSelector.open(model)
    with TemporaryDirectory(prefix="gcsched-") as scratch:
        return selector.choose(selector.read(file, Path(scratch)))
