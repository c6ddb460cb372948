"""Reading a user's space from a file of any format, and the checks on it."""

import json
from collections.abc import Mapping
from pathlib import Path

from ConfigSpace import ConfigurationSpace

from gcsched.errors import InputError
from tuning.spaces.documents import exact_space, read_document, space_from_json, space_to_json
from tuning.spaces.irace import is_parameter_file, read_parameters
from tuning.spaces.pcs import read_pcs
from tuning.spaces.text import read_text
from tuning.spaces.vectors import listed_values

_EXAMPLE = '{"x": (0.0, 1.0), "way": ["a", "b"]}'

__all__ = ["as_space", "check_space", "listed_values", "read_space", "space_from_json", "space_to_json"]


def read_space(path: Path) -> ConfigurationSpace:
    """Read PCS, irace's parameters, or ConfigSpace's JSON or YAML. Where the suffix does not tell, the content does."""
    text = read_text(path)
    source = str(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".yaml", ".yml", ".json") or (suffix != ".pcs" and '"hyperparameters"' in text):
        space = read_document(text, source, is_yaml=suffix in (".yaml", ".yml"))
    elif suffix != ".pcs" and is_parameter_file(text):
        space = read_parameters(text, source)
    else:
        space = read_pcs(text, source)
    check_space(space, source)
    return space


def as_space(given: object, source: str) -> ConfigurationSpace:
    """A checked space from a file, a ConfigurationSpace, or a mapping of ranges and lists."""
    if isinstance(given, str | Path):
        return read_space(Path(given))
    if not isinstance(given, Mapping):
        raise InputError(
            f"{source} is a {type(given).__name__}, not a ConfigurationSpace, a file or a dict like {_EXAMPLE}"
        )
    space = given if isinstance(given, ConfigurationSpace) else ConfigurationSpace()
    for name, values in given.items() if space is not given else ():
        try:
            if isinstance(values, tuple) and any(isinstance(bound, float) for bound in values):
                values = tuple(map(float, values))
            space.add(list(ConfigurationSpace({name: values}).values()))
        except Exception as error:
            raise InputError(
                f"{source}: {name!r} cannot be {values!r:.60} ({error}). A range is a pair and choices are a list, as "
                f"in {_EXAMPLE}; ConfigSpace.Float(name, bounds, log=True, default=...) gives a scale and a default."
            ) from error
    check_space(space, source)
    return exact_space(json.loads(text)) if '"NEQ"' in (text := space_to_json(space)) else space


def check_space(space: ConfigurationSpace, source: str) -> None:
    """Refuse a space whose configurations could not be stored or modelled."""
    if not len(space):
        raise InputError(f"{source}: the space has no parameters")
    for name, parameter in space.items():
        for value in listed_values(parameter):
            if not isinstance(value.item() if hasattr(value, "item") else value, str | int | float | None):
                raise InputError(f"{source}: the value {value!r} of {name!r} is not text, a number, a boolean or None")
        if type(parameter).__name__.startswith(("Normal", "Beta")) and space.parents_of[name]:
            raise InputError(f"{source}: {name!r} is conditional, so SMAC needs it to have a uniform distribution")
