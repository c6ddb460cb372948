"""Spaces as files and as JSON text, and the checks on a user's own."""

import io
import warnings
from pathlib import Path

from ConfigSpace import CategoricalHyperparameter, ConfigurationSpace, Constant, OrdinalHyperparameter

from gcsched.errors import InputError


def read_space(path: Path) -> ConfigurationSpace:
    """Read a ConfigSpace file in JSON, YAML or PCS."""
    try:
        text = io.StringIO(path.read_text(encoding="utf-8-sig"))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if path.suffix.lower() == ".pcs":
                from ConfigSpace.read_and_write import pcs_new

                space: ConfigurationSpace = pcs_new.read(text)
            elif path.suffix.lower() in (".yaml", ".yml"):
                space = ConfigurationSpace.from_yaml(text)
            else:
                space = ConfigurationSpace.from_json(text)
    except OSError as error:
        raise InputError(f"--space {path}: cannot be read: {error.strerror}") from error
    except Exception as error:  # ConfigSpace lets every kind of exception through on a malformed file
        raise InputError(f"--space {path}: not a ConfigSpace file: {type(error).__name__}: {error}") from error
    check_space(space, f"--space {path}")
    return space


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


def listed_values(parameter: object) -> list[object]:
    """The values of a categorical, ordinal or constant parameter; none for a range."""
    if isinstance(parameter, CategoricalHyperparameter):
        return list(parameter.choices)
    if isinstance(parameter, OrdinalHyperparameter):
        return list(parameter.sequence)
    return [parameter.value] if isinstance(parameter, Constant) else []


def space_to_json(space: ConfigurationSpace) -> str:
    """The space as ConfigSpace's JSON."""
    text = io.StringIO()
    space.to_json(text, default=lambda scalar: scalar.item())
    return text.getvalue()


def space_from_json(text: str) -> ConfigurationSpace:
    """The space that `space_to_json` wrote."""
    return ConfigurationSpace.from_json(io.StringIO(text))
