"""Using a saved selector for the ready-made solvers: from a model's file to the runs that should solve it."""

import os
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from gcsched.config import Config
from gcsched.errors import InputError
from portfolio.pick import Provenance, open_model
from portfolio.strangers import TrainingModels
from portfolio.training.model import Model, model_digest
from tuning.backends import BACKENDS
from tuning.backends.backend import Backend
from tuning.backends.installed import installed
from tuning.backends.setting import SolverSetting
from tuning.problems.libraries import adapter_for
from tuning.problems.model_file import PROBLEMS, BadModelError, ModelFile
from tuning.runs import describe_point

_MOST_OPTIONS_SHOWN = 20
"""One of SCIP's emphasis settings alone stands for dozens."""
_SELECTORS_KEPT = 4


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
    defaults, for the case that all of those fail. A model that `is_stranger` is unlike the training models, and gets
    the study's best default.
    """

    instance: str
    member: str
    feature_seconds: float
    steps: tuple[Step, ...]
    runners_up: tuple[Step, ...] = ()
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    fallbacks: tuple[Step, ...] = ()
    is_stranger: bool = False

    def describe(self, workers: int = 1) -> str:
        """The pick, its reasons, and the runs."""
        lines = [f"Picked {self.member} for {self.instance}.", *(f"  {reason}" for reason in self.reasons)]
        for step in self.steps if workers == 1 else (self.steps[-1], *self.runners_up)[:workers]:
            when = ("Run" if workers == 1 else "Race") if step.seconds is None else f"First try for {step.seconds:.3g}s"
            options = describe_point(step.config) or "its defaults"
            if len(step.config) > _MOST_OPTIONS_SHOWN:
                options = f"the {len(step.config)} options of {step.member}, which `portfolio.choose --json` lists"
            lines.append(f"  {when}: {BACKENDS[step.solver].label} with {options}")
        return "\n".join([*lines, *(f"warning: {warning}" for warning in self.warnings)])


class SolverSelector:
    """The model of a study of ready-made solvers."""

    def __init__(self, model: Model, trained: Provenance, folder: str | Path) -> None:
        self._model = model
        self.trained = trained
        configs = [(setting.solver, setting.config) for setting in trained.settings.values()]
        for solver, config in (*configs, *trained.options.items()):
            if solver in BACKENDS:
                SolverSetting(solver, config).refuse_file_options(str(folder))
        self.kinds = tuple(kind for kind in PROBLEMS if kind.label == trained.problem)
        """The kind of model that the selector was trained on."""
        if not self.kinds:
            raise InputError(f"{folder}: this selector is for {trained.problem!r} models, which this gcsched lacks")
        self._training_models = TrainingModels(self.kinds[0], model.feature_names, model.training_features)

    @staticmethod
    def open(folder: str | Path) -> "SolverSelector":
        """From a study's folder, or its model's. It is loaded again only once the saved model has changed."""
        return _opened(Path(folder), model_digest(folder))

    def choose(self, file: ModelFile, *, explain: bool = True, needs_duals: bool = False) -> SolverChoice:
        """Pick the runs for a model. To `explain` the pick takes several times as long as to make it.

        A member that cannot run here, or could be wrong on this model, is left out whatever the selector thinks.
        A model that is unlike the training models gets the solvers' defaults, the study's best first.
        """
        usable = _usable_solvers(file, needs_duals)
        usable.sort(key=lambda solver: solver != self.trained.default)
        defaults = [Step(solver, solver, self.trained.options.get(solver, {})) for solver in usable]
        if difference := self._training_models.difference(file.features):
            label = BACKENDS[usable[0]].label
            warnings = [f"This model is unlike the training models, so {label}'s defaults run on it: {difference}."]
            step = self._as_installed(defaults[0], warnings)
            return SolverChoice(
                instance=str(file.source),
                member=step.member,
                feature_seconds=file.seconds,
                steps=(step,),
                runners_up=tuple(defaults[1:]),
                warnings=tuple(warnings),
                is_stranger=True,
            )
        return self._select(file, defaults, explain)

    def _select(self, file: ModelFile, defaults: Sequence[Step], explain: bool) -> SolverChoice:
        """`defaults` has a step for each solver that may run."""
        choice = self._model.choose(file.features, explain=explain)
        settings = self.trained.settings
        members = {name: Step(name, settings[name].solver, settings[name].config) for name in choice.ranking}
        usable = [step.solver for step in defaults]
        reasons, warnings = _why_left_out([step.solver for step in members.values()], usable, file)
        allowed = [step for step in members.values() if step.solver in usable]
        best, *others = allowed or defaults
        presolvers = [
            members[name]._replace(seconds=seconds)
            for name, seconds in self._model.presolver
            if members[name] in allowed
        ]
        if presolvers and presolvers[-1].member == best.member:  # it need not start again
            presolvers.pop()
        steps = tuple(self._as_installed(step, warnings) for step in (*presolvers, best))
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
            warnings=tuple(warnings),
            fallbacks=tuple(step for step in defaults if (step.solver, step.config) not in tried),
        )

    def _as_installed(self, step: Step, warnings: list[str]) -> Step:
        """Return the step without the options that another version of the solver than the study's does not take."""
        if not step.config:
            return step
        try:
            solver = installed(BACKENDS[step.solver])
        except InputError:  # the run will report that the solver does not load
            return step
        if f"+{solver.version_tag}-" in f"+{self.trained.solver_version}":
            return step
        if refused := solver.refused(step.config):
            warnings.append(
                f"{solver.backend.label} {solver.version} is another version than the study's, and does not take "
                f"{', '.join(refused)}. {step.member} runs without, so it may be slower than it was in the study."
            )
        return step._replace(config={name: value for name, value in step.config.items() if name not in refused})


@lru_cache(maxsize=_SELECTORS_KEPT)
def _opened(folder: Path, digest: bytes) -> SolverSelector:
    """The `digest` is there only to tell a model from an earlier one in the same folder."""
    model, trained = open_model(folder)
    if not trained.settings:
        raise InputError(f"{folder}: this model is not of a study with --solver, so it cannot take such a file")
    return SolverSelector(model, trained, folder)


def _usable_solvers(file: ModelFile, needs_duals: bool) -> list[str]:
    able = [backend for backend in BACKENDS.values() if file.kind in backend.reads]
    usable = [backend for backend in able if not backend.objection(file.features) and backend.is_installed()]
    if not usable:
        raise no_solver_takes(file, able)
    if needs_duals:
        usable = [backend for backend in usable if backend.gives_duals] or usable
    return [backend.name for backend in usable]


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
        elif backend.is_installed():
            reasons.append(f"{backend.label} is left out: it gives no duals.")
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


def choose_solver(file: Any, model: str | Path) -> SolverChoice:
    """Ask the `model` of a study with ready-made solvers what to run on a file, or on a modelling library's problem.

    The last of the choice's `steps` has the solver's name, and its options under the solver's own names.
    """
    selector = SolverSelector.open(model)
    source = Path(file) if isinstance(file, str | os.PathLike) else adapter_for(file)
    with TemporaryDirectory(prefix="gcsched-") as scratch:
        choice = selector.choose(ModelFile(source, Path(scratch), selector.kinds))
    return deepcopy(choice)  # The selector is kept for the next call, so a caller must not change its options.
