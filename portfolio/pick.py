"""Using a saved selector on a new day."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec

from features.sets import FEATURE_SETS, FEATURES_VERSION, PROBES
from gcsched.config import NAMED, canonical, version_of
from gcsched.errors import InputError
from gcsched.support.durations import format_duration, parse_duration
from portfolio.training.model import Model, load_model
from tuning.results import DEFAULT_GAP
from tuning.runs import BACKEND, holds

if TYPE_CHECKING:
    from gcsched.model.instance import Instance
    from gcsched.model.result import Result
    from gcsched.replanning.remainder import Remainder

_FAR_FROM_CUTOFF = 3.0
_LEAST_SHARE_FOR_SEARCH = 0.1


class MemberSetting(msgspec.Struct, frozen=True):
    """A ready-made solver, with its own options."""

    solver: str
    config: dict[str, Any]


class Provenance(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What a study keeps in a model's metadata: the members' configurations, and what the selector was trained for."""

    configs: dict[str, dict[str, Any]]
    cutoff: float
    builtin: bool
    solver_version: str
    features_version: int
    feature_set: str
    arguments: dict[str, list[str]] = {}
    """For a program, each member's words on its command line."""
    objective: str = "jobs"
    against_default: float | None = None
    """The model's cost as a ratio to the default's. Studies of release 0.1.0 did not measure it."""
    picks: Annotated[int, msgspec.Meta(ge=1)] = 1
    """How many of the most promising members did better side by side than further workers on the first."""
    settings: dict[str, MemberSetting] = {}
    """For ready-made solvers, what each member runs, with so many `threads`, on this kind of `problem`."""
    threads: Annotated[int, msgspec.Meta(ge=1)] = 1
    problem: str = ""
    gap: Annotated[float, msgspec.Meta(ge=0, lt=1)] = DEFAULT_GAP
    """For ready-made solvers, the relative gap at which the study's runs counted as solved."""
    default: str = ""
    """The ready-made solver whose default settings were the best in the study. Release 0.3.0 did not keep it."""
    options: dict[str, dict[str, Any]] = {}
    """For ready-made solvers, the options that the user fixed for each, which its default also had."""
    time_limit: float | None
    """For ready-made solvers, the time limit where the user gives none. None lets the solver run to its end."""


@dataclass(frozen=True)
class Pick:
    """The member for one day, why it was picked, and what speaks against trusting that.

    `time_limit` is what the search may take: the limit asked for, less the time of any probes.
    `runners_up` has the configurations of the next members, as far as the study found them worth a worker each.
    """

    member: str
    config: dict[str, Any]
    reasons: tuple[str, ...]
    warnings: tuple[str, ...]
    time_limit: float
    runners_up: dict[str, dict[str, Any]] = field(default_factory=dict)

    def solve(
        self,
        instance: "Instance | Remainder",
        *,
        iterations: int | None = None,
        seed: int = 0,
        workers: int = 1,
        progress: Callable[[float, float], None] | None = None,
        **options: Any,
    ) -> "Result":
        """Solve with this member, for `time_limit`; or else for so many `iterations`, whatever the clock says.

        Further `workers` go to the runners-up first. The schedule names the member that did best. To replan, give the
        `Remainder` for whose `day` the member was picked. Other `options` go to `gcsched.solve` or to its `solve`.
        """
        from gcsched.model.instance import Instance
        from gcsched.solver import solve
        from portfolio.parallel_solve import solve_in_parallel

        search = partial(solve, instance) if isinstance(instance, Instance) else instance.solve
        run = partial(
            search, time_limit=self.time_limit if iterations is None else None, iterations=iterations, **options
        )
        members = list({self.member: self.config, **self.runners_up}.items())[: max(workers, 1)]
        configs = [config for _, config in members]
        place, result, interrupted = solve_in_parallel(run, configs, seed=seed, workers=workers, progress=progress)
        return replace(result, schedule=replace(result.schedule, config=members[place][0]), interrupted=interrupted)


def pick_member(instance: "Instance", model: str | Path, *, time_limit: float | str | None = None) -> Pick:
    """Ask the selector saved in `model`, or in the study of that name, which member suits `instance`.

    `time_limit` defaults to the cutoff that the selector was trained for.
    """
    from features.extraction import measure_groups  # The solve of a model's file must not wait for these to load.
    from tuning.study.upgrade import spelled_out

    selector, trained = open_for_days(Path(model))
    seconds = trained.cutoff if time_limit is None else parse_duration(time_limit, "--time-limit")
    probes = PROBES in FEATURE_SETS[trained.feature_set] and selector.uses_features
    groups = measure_groups(instance, probes=probes)
    values = {name: value for group in groups.values() for name, value in group.values.items()}
    known = values.keys() >= set(selector.feature_names)
    choice = selector.choose(values if known or selector.uses_features else {})

    config = trained.configs[choice.member]
    warnings = _doubts(trained, instance)
    needs_no_study = config == NAMED["default"] and not selector.uses_features
    warnings += [] if needs_no_study else choice.warnings
    if not needs_no_study and not 1 / _FAR_FROM_CUTOFF <= seconds / trained.cutoff <= _FAR_FROM_CUTOFF:
        warnings.append(
            f"The time limit of {format_duration(seconds)} is far from the {format_duration(trained.cutoff)} "
            "that the selector was trained for, so another member may do better."
        )
    if not holds(version_of(config), spelled_out(trained.solver_version)):
        warnings.append("This member's solver has changed since training; `portfolio.build` trains the selector again.")
    elif probes and not holds(version_of({"algorithm": "search"}), spelled_out(trained.solver_version)):
        warnings.append("The probes' search has changed since training; `portfolio.build` trains the selector again.")
    left = max(seconds - groups[PROBES].seconds, _LEAST_SHARE_FOR_SEARCH * seconds) if probes else seconds
    runners_up = {name: trained.configs[name] for name in choice.ranking[1 : trained.picks]}
    return Pick(choice.member, config, choice.reasons, tuple(warnings), left, runners_up)


def _doubts(trained: Provenance, instance: "Instance") -> list[str]:
    """What speaks against the model as a whole."""
    doubts = []
    if trained.against_default is None:
        doubts.append("This model was not tested against the default, which may be far better; `portfolio.build` does.")
    elif trained.against_default > 1:
        doubts.append(
            f"In its study, this model had {trained.against_default:,.2f} times the tardiness of the default. "
            "Use `gcsched solve` instead, or run a study with --space extended."
        )
    if instance.objective != trained.objective:
        doubts.append(
            f"This day's objective is {instance.objective}, but the model was trained for {trained.objective}. "
            f"It is solved for {instance.objective}, where another member may do better; --objective changes that."
        )
    return doubts


def open_model(folder: Path) -> tuple[Model, Provenance]:
    """The model that `portfolio.build` saved in this folder, or in the study of that name."""
    model = load_model(folder)
    try:
        trained = msgspec.convert(_upgraded(model.metadata), Provenance)
    except msgspec.ValidationError as error:
        raise InputError(f"{folder}: this model is damaged, or was not made by portfolio.build: {error}") from None
    if missing := [name for name in model.members if name not in (trained.settings or trained.configs)]:
        raise InputError(f"{folder}: this model is damaged: member {missing[0]!r} has no configuration")
    if trained.settings and not trained.default:
        trained = _with_inferred_default(model, trained)
    return model, trained


def _with_inferred_default(model: Model, trained: Provenance) -> Provenance:
    """A model of release 0.3.0 names no best default and no fixed options, so its members have to tell them.

    The best default is taken to be the leading member if that is a default, and otherwise the study's first solver.
    """
    options = {}
    default = trained.solver_version.partition("-")[0]
    for name in model.members:
        setting = trained.settings[name]
        tuned = trained.configs.get(name, setting.config).keys() - {BACKEND}
        options[setting.solver] = {option: value for option, value in setting.config.items() if option not in tuned}
        if name == model.single_best and not tuned:
            default = setting.solver
    return msgspec.structs.replace(trained, default=default, options=options)


def _upgraded(metadata: dict[str, Any]) -> dict[str, Any]:
    """Before version 3, a model had no `time_limit`, but said whether its study had minimised runtime."""
    if "time_limit" in metadata:
        return metadata
    return metadata | {"time_limit": None if metadata.get("is_runtime") else metadata.get("cutoff")}


def open_for_days(folder: Path) -> tuple[Model, Provenance]:
    """A model that selects for this release of the built-in solver."""
    model, trained = open_model(folder)
    if trained.settings:
        raise InputError(
            f"{folder}: this selector was trained on {trained.problem} files, so give it a file of that kind"
        )
    if not trained.builtin:
        raise InputError(
            f"{folder}: this model selects for your own solver, which this command cannot run. "
            "`python -m portfolio.choose` prints the member's arguments for a row of features."
        )
    if trained.features_version != FEATURES_VERSION or trained.feature_set not in FEATURE_SETS:
        raise InputError(f"{folder}: trained on another release's features; run `python -m portfolio.build` again")
    try:
        parse_duration(trained.cutoff, "cutoff")
        trained.configs.update({name: canonical(trained.configs[name]) for name in model.members})
        return model, trained
    except InputError as error:
        raise InputError(f"{folder}: this model is damaged: {error}") from None
