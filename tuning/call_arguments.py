"""The flags and arguments that name a solver and its instances, in the forms that a study takes."""

import glob
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

from gcsched.errors import InputError, suggest
from tuning.backends import backends_named
from tuning.formats.library_models import pack_models
from tuning.formats.model_files import kind_of_instance
from tuning.formats.packing import pack_name
from tuning.lifecycle import Setup
from tuning.options import RULE_OBJECTIVES, SolverFlags, TuningFlags, option_pairs
from tuning.problems.libraries import is_library_model
from tuning.problems.model_file import PROBLEMS
from tuning.run_rules import RuleKeywords, RuleOptions, RunRules
from tuning.study.study import Study
from tuning.targets.spec import TargetSpec

TargetLike: TypeAlias = TargetSpec | Callable[..., Any] | str | None
SpaceLike: TypeAlias = str | Path | Mapping[str, Any] | None  # a ConfigurationSpace is a mapping


class SolverKeywords(RuleKeywords, total=False):
    """The flags that name ready-made solvers, and those that describe any solver, as keywords."""

    solver: str | Sequence[str] | None
    options: Mapping[str, Any] | None
    threads: int | None


def setup_of_flags(flags: TuningFlags, solver: SolverFlags, budget: str | None, *, has_scenario: bool = False) -> Setup:
    """Return what a command line asks for. With a scenario, the caller applies the flags that judge runs."""
    scheduler_objective, rules = solver.split(has_scenario=has_scenario)
    return Setup(
        study=flags.study,
        instances=flags.instances,
        budget=budget,
        cutoff=flags.cutoff,
        workers=flags.workers,
        scheduler=flags.scheduler,
        shop=flags.shop,
        features=flags.features,
        target=_spec_of_flags(solver, flags.space, {} if has_scenario else rules),
        objective=scheduler_objective,
        answers=flags.answers,
    )


def _spec_of_flags(flags: SolverFlags, space: str | None, rules: Mapping[str, Any]) -> TargetSpec | None:
    """The solver that a command line names, if it names one."""
    if _names_solvers(flags.solver, flags.target or flags.target_command, flags.option or flags.threads):
        return TargetSpec.of_solvers(flags.solver or "", space, option_pairs(flags.option), flags.threads, **rules)
    return TargetSpec.from_options(flags.target, flags.target_command, space, **rules)


def _names_solvers(solver: object, target: object, details: object) -> bool:
    if solver is not None and target is not None:
        raise InputError("give --solver or a target of your own, not both")
    if solver is None and details:
        raise InputError("--option and --threads go with --solver")
    return solver is not None


def refuse_unknown(given: Iterable[str], known: Iterable[str]) -> None:
    """Name the first keyword that a call does not take."""
    if unknown := sorted(set(given) - set(known := list(known))):
        raise InputError(f"there is no argument {unknown[0]!r}; {suggest(unknown[0], known)}")


def with_target(
    setup: Setup, target: TargetLike, space: SpaceLike, rules: Mapping[str, Any]
) -> tuple[Setup, str | None]:
    """`setup` with the solver that these describe, and the name of the space where it is one of the solver's own."""
    options: Any = {name: value for name, value in rules.items() if name in RuleOptions.__annotations__}
    if _names_solvers(rules.get("solver"), target, rules.get("options") or rules.get("threads")):
        options["objective"] = setup.objective
        ready = TargetSpec.of_solvers(rules["solver"], space, rules.get("options"), rules.get("threads"), **options)
        return _with_names(setup._replace(target=ready, objective=None)), None
    if setup.objective in RULE_OBJECTIVES or (setup.objective and not isinstance(target, TargetSpec | None)):
        options["objective"] = setup.objective
        setup = setup._replace(objective=None)
    if isinstance(target, TargetSpec | None):
        if not isinstance(space, str | None):
            raise InputError("space: a space of your own goes with a function as the target")
        stated = target.rules if target else RunRules()
        if differing := [name for name, value in options.items() if value and value != getattr(stated, name)]:
            remedy = "give it to TargetSpec.from_options" if target else "give it with the target"
            raise InputError(f"{differing[0]} describes your own solver, so {remedy}")
        return _with_names(setup._replace(target=target)), space
    if isinstance(target, str):
        spec = TargetSpec.from_options(target, None, space, **options)
    elif callable(target) or hasattr(target, "run"):
        spec = TargetSpec.of_function(target, space, **options)
    else:
        raise InputError(
            f"target: {target!r:.60} is not a function; give one like solve(config, instance, seed, cutoff)"
        )
    return _with_names(setup._replace(target=spec)), None


def _with_names(setup: Setup) -> Setup:
    """Return `setup` with its instances as paths, as packed models, or as names and numbers for a Python solver."""
    if isinstance(setup.instances, str | Path | None):
        return setup
    if is_library_model(setup.instances):
        return _with_models(setup, [setup.instances])
    if isinstance(setup.instances, Mapping) and any(map(is_library_model, setup.instances.values())):
        return _with_models(setup, setup.instances)
    if not isinstance(setup.instances, Iterable):
        raise InputError(f"instances: {setup.instances!r:.60} is not a list of names or paths, such as range(20)")
    items = iter(setup.instances)
    given: list[Any] = list(islice(items, 1))
    if items is setup.instances and any(map(is_library_model, given)):
        return _with_models(setup, chain(given, items))  # Each is read before the next step can change it.
    given += items
    if any(map(is_library_model, given)):
        return _with_models(setup, given)
    given = [item.item() if hasattr(item, "item") else item for item in given]
    if odd := [item for item in given if not isinstance(item, str | os.PathLike | int | float)]:
        raise InputError(
            f"instances: {odd[0]!r:.60} is not a name, number or path; give names for the function to look up"
        )
    paths = sum(_is_path(item) for item in given)
    if _spec(setup).kind not in ("python", "function") or 2 * paths >= len(given):
        return setup._replace(instances=[item if isinstance(item, Path) else str(item) for item in given])
    packed = [pack_name(str(item), b"" if isinstance(item, str) else json.dumps(item).encode()) for item in given]
    return setup._replace(instances=(), listed=packed)


def _with_models(setup: Setup, models: Mapping[Any, Any] | Iterable[Any]) -> Setup:
    spec = _spec(setup)
    if spec.kind != "ready":
        raise InputError('instances: the models of a modelling library go with a solver, such as solver="highs"')
    kinds = [kind for kind in PROBLEMS if all(kind in backend.reads for backend in backends_named(spec.name))]
    if Study.exists(setup.study):
        with Study.read(setup.study) as study:
            if study.spec.kind == "ready" and (known := study.instances()):
                kinds = [kind_of_instance(known[0])]
    return setup._replace(instances=(), listed=pack_models(models, kinds))


def _spec(setup: Setup) -> TargetSpec:
    if setup.target is None and Study.exists(setup.study):
        with Study.read(setup.study) as study:
            return study.spec
    return setup.target or TargetSpec()


def _is_path(item: object) -> bool:
    if not isinstance(item, str):
        return isinstance(item, os.PathLike)
    return item.endswith("/") or "*" in item or os.path.exists(os.path.expanduser(item)) or bool(glob.glob(item))  # noqa: PTH110, PTH111, PTH207
