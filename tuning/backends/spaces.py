"""The ready-made solvers' spaces, checked against the installed versions."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ConfigSpace import CategoricalHyperparameter, ConfigurationSpace, OrdinalHyperparameter

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.backends.backend import Backend
from tuning.backends.installed import installed, owners
from tuning.backends.options.option import Option
from tuning.spaces.documents import exact_space, space_to_json

_Document = dict[str, Any]


def solver_spaces(
    backends: Sequence[Backend], fixed: Mapping[str, Config], added_json: str, *, for_lps: bool = False
) -> dict[str, ConfigurationSpace]:
    """Each one's options, less those that are `fixed` or whose default has changed, and with the user's own.

    One of the user's takes the place of a namesake, and starts from the solver's default.
    """
    added: _Document = json.loads(added_json or "{}")
    entries: dict[str, list[_Document]] = {backend.name: [] for backend in backends}
    for entry in added.get("hyperparameters", []):
        solver, name, default = owners(backends, entry["name"], "--space")[0]
        if name in fixed.get(solver.backend.name, {}) or name != entry["name"]:
            raise InputError(f"--space: {entry['name']!r} is fixed by --option, or is not the option's plain name")
        entries[solver.backend.name].append(_checked(entry, default, solver.typed))
    spaces = {}
    for backend in backends:
        names = {entry["name"] for entry in entries[backend.name]}
        options = backend.lp_options if for_lps and backend.lp_options else backend.options
        defaults = installed(backend).defaults(options)
        rules = {key: [r for r in added.get(key, []) if _names(r) & names] for key in ("conditions", "forbiddens")}
        space = spaces[backend.name] = exact_space({"hyperparameters": entries[backend.name], **rules})
        for name, option in options.items():
            if defaults.get(name) == option.default and name not in (*names, *fixed.get(backend.name, {})):
                space.add(_parameter(name, option))
    return spaces


def joint_space(switch: str, spaces: Mapping[str, ConfigurationSpace]) -> ConfigurationSpace:
    """One space, in which the parameter `switch` picks one of these and makes its parameters active."""
    choice = {"type": "categorical", "name": switch, "choices": list(spaces), "default_value": next(iter(spaces))}
    joint: _Document = {"hyperparameters": [choice], "conditions": [], "forbiddens": []}
    for solver, space in spaces.items():
        document = json.loads(space_to_json(space))
        roots = space.unconditional_hyperparameters if len(spaces) > 1 else []
        document["conditions"] += [{"type": "EQ", "child": name, "parent": switch, "value": solver} for name in roots]
        for section, entries in joint.items():
            entries += document[section]
    return exact_space(joint)


def _parameter(name: str, option: Option) -> CategoricalHyperparameter | OrdinalHyperparameter:
    is_ordered = not (option.choices or isinstance(option.default, str | bool))
    kind = OrdinalHyperparameter if is_ordered else CategoricalHyperparameter
    return kind(name, list(option.values), default_value=option.default)


def _checked(entry: _Document, default: Any, typed: Any) -> _Document:
    name = entry["name"]
    entry = {key: value for key, value in entry.items() if key != "meta"}
    try:
        if listed := next((key for key in ("choices", "sequence") if key in entry), None):
            entry[listed] = [typed(name, value, default) for value in entry[listed]]
            has_default = default in entry[listed]
        elif "lower" in entry:
            has_default = typed(name, entry["lower"], default) <= default <= typed(name, entry["upper"], default)
        else:
            raise InputError(f"{name!r} has one value; fix it with --option")
    except InputError as error:
        raise InputError(f"--space: {error}") from None
    if not has_default:
        raise InputError(f"--space: the values of {name!r} must include the solver's default, {default!r}")
    return entry | {"default_value": default}


def _names(rule: _Document) -> set[str]:
    """The parameters that a condition or a forbidden clause is about."""
    parts = rule.get("conditions") or rule.get("clauses") or []
    return {rule[key] for key in ("child", "name", "left") if key in rule}.union(*map(_names, parts))
