"""ConfigSpace's JSON and YAML, without the changes that YAML 1.1 and ConfigSpace would make in silence."""

import copy
import io
import json
import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

import yaml
from ConfigSpace import ConfigurationSpace

from gcsched.errors import suggest
from gcsched.formats.faults import Faults
from tuning.spaces.constraints import DECODERS, ENCODERS

_SECTIONS = ("hyperparameters", "conditions", "forbiddens")
_KEYS = (*_SECTIONS, "name", "python_module_version", "format_version", "json_format_version")


class _AsText(yaml.SafeLoader):
    """Leaves every plain value as the text that it is."""

    yaml_implicit_resolvers = {"<": yaml.SafeLoader.yaml_implicit_resolvers["<"]}  # noqa: RUF012 (merge keys)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for position, (key, _) in enumerate(node.value):
            if key.value in keys[:position]:
                raise yaml.MarkedYAMLError(problem=f"the key {key.value!r} is repeated", problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


class _AsJson(_AsText):
    """Reads plain values as JSON would: `on` and `010` are text, and `1e-3` is a number."""


for _tag, _pattern in (
    ("null", r"null|~|"),
    ("bool", r"true|false|True|False"),
    ("int", r"[-+]?(0|[1-9]\d*)"),
    ("float", r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?"),
):
    _AsJson.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(rf"(?:{_pattern})\Z"), None)


def space_to_json(space: ConfigurationSpace) -> str:
    """The space as ConfigSpace's JSON."""
    text = io.StringIO()
    space.to_json(text, encoders=ENCODERS, default=lambda scalar: scalar.item())
    return text.getvalue()


def space_from_json(text: str) -> ConfigurationSpace:
    """The space that `space_to_json` wrote."""
    return ConfigurationSpace.from_json(io.StringIO(text), decoders=DECODERS)


def with_default(space: ConfigurationSpace, config: Mapping[str, Any]) -> ConfigurationSpace:
    """`space` with this configuration as its default."""
    document = json.loads(space_to_json(space))
    for entry in document["hyperparameters"]:
        if entry["name"] in config and "default_value" in entry:
            entry["default_value"] = config[entry["name"]]
    return space_from_json(json.dumps(document))


def read_document(text: str, source: str, *, is_yaml: bool) -> ConfigurationSpace:
    """A YAML value that Python would spell otherwise keeps its own spelling, under `spelled` in the `meta`."""
    faults = Faults(source)
    try:
        document = yaml.load(text, _AsJson) if is_yaml else json.loads(text)
    except json.JSONDecodeError as error:
        faults.stop(f"line {error.lineno}", f"not valid JSON: {error.msg}")
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        faults.stop(f"line {mark.line + 1}" if mark else "", f"cannot be read: {getattr(error, 'problem', error)}")
    if not isinstance(document, dict) or not document.get("hyperparameters"):
        faults.stop("", "the space has no parameters; a ConfigSpace file lists them under 'hyperparameters'")
    for key, value in document.items():
        if key not in _KEYS:
            faults.stop(_place(text, key), f"unknown key {key!r}; {suggest(str(key), _KEYS)}")
        entries = value or []
        is_list_of_entries = isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)
        if key in _SECTIONS and not is_list_of_entries:
            faults.stop(_place(text, key), f"{key!r} must be a list of entries")
    if is_yaml:
        for entry, written in zip(
            document["hyperparameters"], yaml.load(text, _AsText)["hyperparameters"], strict=True
        ):
            _keep_spelling(entry, written)
    try:
        return exact_space(document)
    except Exception as error:  # ConfigSpace lets every kind of exception through on a malformed file
        cause, place = _first_fault(document, error)
        faults.stop(_place(text, *place) if place else "", cause)


def exact_space(document: dict[str, Any]) -> ConfigurationSpace:
    """The space of a serialised one, in which `a != b` is false while `a` is inactive."""
    document = {key: value for key, value in copy.deepcopy(document).items() if value is not None}
    entries = {entry.get("name"): entry for entry in document["hyperparameters"]}
    for entry in entries.values():
        for key in entry.keys() & {"lower", "upper"}:
            if not isinstance(entry[key], int | float) and entry.get("type", "").startswith("uniform"):
                raise ValueError(f"{key!r} must be a number, not {entry[key]!r}")
        if entry.get("q") is not None:
            raise ValueError("steps (`q`) are not read; list the values as an ordinal parameter")
        if entry.get("probabilities") is not None:
            entry["weights"] = entry.pop("probabilities")
    conditions = document.get("conditions", [])
    conditional = {name: entries.get(name, {}) for name in (condition.get("child") for condition in conditions)}
    document["conditions"] = [_without_not_equals(condition, conditional) for condition in conditions]
    bounds = [
        (name, key, e[key]) for name, e in entries.items() for key in ("lower", "upper") if e.get(key) is not None
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        space = ConfigurationSpace.from_serialized_dict(document, decoders=DECODERS)
    for name, key, bound in bounds:
        if not math.isclose(getattr(space[name], key), bound, rel_tol=1e-9):
            raise ValueError(f"the bound {bound} of {name!r} would become {getattr(space[name], key)}")
    return space


def _without_not_equals(condition: dict[str, Any], conditional: dict[str, dict[str, Any]]) -> dict[str, Any]:
    if "conditions" in condition:
        return {**condition, "conditions": [_without_not_equals(part, conditional) for part in condition["conditions"]]}
    if condition.get("type") != "NEQ" or (parent := conditional.get(condition["parent"])) is None:
        return condition
    if condition["value"] in (values := parent.get("choices") or parent.get("sequence") or []):
        others = [value for value in values if value != condition["value"]]
        return {"type": "IN", "child": condition["child"], "parent": condition["parent"], "values": others}
    return {"type": "OR", "child": condition["child"], "conditions": [{**condition, "type": t} for t in ("LT", "GT")]}


def _keep_spelling(entry: dict[str, Any], written: dict[str, Any]) -> None:
    for key in entry.keys() & {"choices", "sequence", "value"}:
        values, texts = ([side[key]] if key == "value" else side[key] for side in (entry, written))
        if isinstance(values, list) and list(map(str, values)) != texts:
            entry["meta"] = {**(entry.get("meta") or {}), "spelled": texts}


def _first_fault(document: dict[str, Any], error: Exception) -> tuple[str, tuple[str, int] | None]:
    """Add the entries one by one, to find the one that ConfigSpace stumbles over."""
    part: dict[str, list[Any]] = {section: [] for section in _SECTIONS}
    for section in _SECTIONS:
        for position, entry in enumerate(document.get(section) or []):
            part[section].append(entry)
            try:
                exact_space(part)
            except Exception as first:
                return _explained(first), (section, position)
    return _explained(error), None


def _explained(error: Exception) -> str:
    return f"{error} is missing or unknown" if type(error) is KeyError else " ".join(str(error).split())[:300]


def _place(text: str, key: str, position: int | None = None) -> str:
    """The line of a section or of one of its entries. JSON is YAML too, but for its tabs."""
    try:
        root: Any = yaml.compose(text.replace("\t", " "))
        name, entries = next(pair for pair in root.value if pair[0].value == key)
        return f"line {(name if position is None else entries.value[position]).start_mark.line + 1}"
    except (yaml.YAMLError, StopIteration):
        return str(key) if position is None else f"{key}, entry {position + 1}"
