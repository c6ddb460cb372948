"""Using a saved selector for a user's own solver: from rows of features to the members' arguments."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from features.table import find_row, path_endings, read_table
from gcsched.config import Config
from gcsched.errors import InputError, suggest
from portfolio.pick import open_model

if TYPE_CHECKING:
    import pandas as pd


class Setting(NamedTuple):
    """A member, and how to run it: a program's `arguments`, or else `name=value` for each parameter."""

    member: str
    config: Config
    arguments: list[str]


class Advice(NamedTuple):
    """What to run on one instance. The `presolver` has settings to try first, each for so many seconds."""

    instance: str
    setting: Setting
    presolver: list[tuple[Setting, float]]
    reasons: tuple[str, ...]
    warnings: tuple[str, ...]


def advise(
    model: str | Path,
    features: "Mapping[str, Any] | pd.DataFrame | str | Path | None" = None,
    *,
    instance: str | None = None,
) -> list[Advice]:
    """Ask the model of a study what to run, as `python -m portfolio.choose` does.

    `features` are one instance's by name, or a table of many as a DataFrame or a CSV file, of which `instance` picks
    one row. A model that always runs one member needs none.
    """
    if isinstance(features, str | Path):
        rows: dict[str, Any] = table_rows(Path(features), instance)
    elif features is None or isinstance(features, Mapping):
        rows = {instance or "": features or {}}
    else:
        rows = {str(name): dict(row) for name, row in features.iterrows() if instance in (None, str(name))}
    selector, trained = open_model(Path(model))

    def setting(member: str) -> Setting:
        config = trained.configs[member]
        return Setting(member, config, trained.arguments.get(member, [f"{k}={value}" for k, value in config.items()]))

    presolver = [(setting(member), seconds) for member, seconds in selector.presolver]
    choices = {name: selector.choose(row) for name, row in rows.items()}
    return [Advice(name, setting(c.member), presolver, c.reasons, c.warnings) for name, c in choices.items()]


def table_rows(table: Path, instance: str | None) -> dict[str, dict[str, float]]:
    """Features by instance: all the rows of a table, or that of its `instance`."""
    read = read_table(table, numbers_are_values=True)
    rows, values = read.features()
    if instance is not None:
        if (row := _row_of(rows, instance)) is None:
            raise InputError(f"{table}: no row for {instance!r}; {suggest(instance, list(rows)[:50])}")
        rows = {instance: row}
    return {name: dict(zip(read.values, values[row].tolist(), strict=True)) for name, row in rows.items()}


def _row_of(rows: dict[str, int], instance: str) -> int | None:
    """Either side may have a path where the other has only its end, or the name that a study makes of it."""
    if (row := find_row(rows, instance, Path(instance).name, Path(instance).stem)) is not None:
        return row
    found = [row for key, row in rows.items() if Path(instance).as_posix() in path_endings(Path(key))]
    return found[0] if len(found) == 1 else None


def feature_pair(text: str) -> tuple[str, float]:
    """From `name=value`."""
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name, float(value or "nan")
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a feature with a number, such as size=11; a table is given with --features")
