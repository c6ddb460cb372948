"""Configuration spaces: the paper's Table 1, and a user's own from a file."""

import io
import warnings
from pathlib import Path

from ConfigSpace import (
    CategoricalHyperparameter,
    ConfigurationSpace,
    Constant,
    EqualsCondition,
    InCondition,
    OrdinalHyperparameter,
)

from gcsched.errors import InputError, suggest

SPACES = ("paper", "extended")


def paper_space() -> ConfigurationSpace:
    """Table 1, with a parameter active only where it has an effect. The default is Table 2's first row."""
    from gcsched.config import NAMED

    default = NAMED["table2-1"]
    sequences: dict[str, list[float]] = {
        "alpha": [0.0, 1.0, 3.0, 5.0, 10.0],
        "beta": [1.0, 5.0, 10.0, 15.0],
        "n_ants": [10, 30, 50],
        "rho": [0.02, 0.1, 0.25, 0.5, 0.9],
        "tau_min": [0.01, 0.1, 1.0],
        "tau_max": [1.0, 3.0, 5.0],
        "step_size": [10.0, 60.0, 300.0],
        "std_dev": [1.0, 5.0, 10.0],
        "q_ls": [0.0, 0.1, 0.5, 1.0],
        "d_ls": [0.1, 1.0, 10.0, 100.0],
    }
    space = ConfigurationSpace(name="paper")
    for name, values in sequences.items():
        position = values.index(default[name]) if name in default else len(values) // 2
        space.add(OrdinalHyperparameter(name, values, default_value=values[position]))
    space.add(CategoricalHyperparameter("structure", ["jobs", "position", "time"], default_value=default["structure"]))
    # NotEqualsCondition would hold for an inactive parent, so the values that switch a child on are listed.
    for name in ("rho", "tau_min", "tau_max", "structure"):
        space.add(InCondition(space[name], space["alpha"], sequences["alpha"][1:]))
    for name in ("step_size", "std_dev"):
        space.add(EqualsCondition(space[name], space["structure"], "time"))
    space.add(InCondition(space["d_ls"], space["q_ls"], sequences["q_ls"][1:]))
    return space


def named_space(name: str) -> ConfigurationSpace:
    """One of the built-in solver's spaces."""
    if name == "paper":
        return paper_space()
    if name == "extended":
        from tuning.spaces.extended import extended_space

        return extended_space()
    raise InputError(f"--space: unknown space {name!r}; {suggest(name, SPACES)} (a file needs --target-command)")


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
