"""Using a saved selector for a user's own solver: from rows of features to the members' arguments."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from features.table import find_row, path_endings, read_table
from gcsched.config import Config
from gcsched.errors import InputError, suggest
from portfolio.pick import open_model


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


def advise(folder: Path, rows: dict[str, dict[str, float]]) -> list[Advice]:
    """Ask the selector in `folder` about each row."""
    model, trained = open_model(folder)

    def setting(member: str) -> Setting:
        config = trained.configs[member]
        return Setting(member, config, trained.arguments.get(member, [f"{k}={value}" for k, value in config.items()]))

    presolver = [(setting(member), seconds) for member, seconds in model.presolver]
    choices = {instance: model.choose(row) for instance, row in rows.items()}
    return [Advice(name, setting(c.member), presolver, c.reasons, c.warnings) for name, c in choices.items()]


def feature_rows(pairs: Sequence[str], table: Path | None, instance: str | None) -> dict[str, dict[str, float]]:
    """Features by instance: the one row of `name=value` pairs, or the rows of a table, or that of its `instance`."""
    if bool(pairs) == (table is not None):
        raise InputError("give the features either as name=value, or as a table with --features")
    if table is None:
        return {instance or "": dict(map(_pair, pairs))}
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


def _pair(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name, float(value or "nan")
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a feature with a number, such as size=11; a table is given with --features")
