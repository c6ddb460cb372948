"""Files of configurations to start from: irace's table, the same as CSV, or JSON such as an `incumbent.json`."""

import csv
import json
import shlex
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from ConfigSpace import ConfigurationSpace
from ConfigSpace.hyperparameters import IntegerHyperparameter

from gcsched.config import Config
from gcsched.errors import suggest
from gcsched.formats.faults import Faults
from tuning.runs import BACKEND, plain
from tuning.spaces.draft import at, number_in
from tuning.spaces.expressions import LineError
from tuning.spaces.formulas import as_number
from tuning.spaces.text import read_text
from tuning.spaces.vectors import Parameter, VectorSpace, listed_values

_NOT_GIVEN = ("NA", "<NA>", "")


def read_configurations(
    path: Path, space: ConfigurationSpace, canonical: Callable[[Mapping[str, Any]], Config] = plain
) -> list[Config]:
    """Points of `space`. A parameter that is left out has its default, and the value of an inactive one is dropped.

    A name that the space lacks is refused, unless the solver's `canonical` form is the same without it.
    """
    text = read_text(path)
    faults = Faults(str(path))
    points = []
    for place, given in _json_rows(text, faults) if text.lstrip()[0] in "[{" else _table_rows(text, faults):
        try:
            unknown = sorted(given.keys() - space.keys())
            point = _point(space, given)
            if unknown and canonical(point) != canonical({**point, **{name: given[name] for name in unknown}}):
                raise LineError(f"the space has no parameter {unknown[0]!r}; {suggest(unknown[0], space)}")
            points.append(point)
        except LineError as error:
            faults.add(place, str(error))
    faults.raise_if_any()
    if not points:
        faults.stop("", "expected a line of parameter names, and then a line for each configuration")
    return points


def _json_rows(text: str, faults: Faults) -> Iterator[tuple[str, dict[str, Any]]]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        faults.stop(f"line {error.lineno}", f"not valid JSON: {error.msg}")
    for number, row in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(row, dict):
            faults.stop(f"configuration {number}", "expected an object of names and values")
        if isinstance(row.get("config"), dict):
            row = row["config"] | ({BACKEND: row["solver"]} if "solver" in row else {})
        yield f"configuration {number}", row


def _table_rows(text: str, faults: Faults) -> Iterator[tuple[str, dict[str, Any]]]:
    names: list[str] = []
    delimiter = None
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip(" \t,;") or line.lstrip().startswith("#"):
            continue
        if not names:
            delimiter = next((mark for mark in ",;" if mark in line.partition("#")[0]), None)
        with at(faults, number):
            cells = _cells(line, delimiter)
            if not names:
                if len(set(names := cells)) < len(cells):
                    raise LineError("a parameter is named twice")
            elif len(cells) == len(names) or (len(cells) == len(names) + 1 and cells.pop(0).isdigit()):  # R's row name
                yield f"line {number}", {name: cell for name, cell in zip(names, cells, strict=True) if name}
            else:
                raise LineError(f"the values do not match the {len(names)} names above")


def _cells(line: str, delimiter: str | None) -> list[str]:
    try:
        if delimiter is None:
            return shlex.split(line, comments=True)
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except (ValueError, csv.Error) as error:
        raise LineError("a quote is never closed") from error


def _point(space: ConfigurationSpace, given: Mapping[str, Any]) -> Config:
    vectors = VectorSpace(space, seed=0)
    values = {}
    faults = {}
    for name, parameter in space.items():
        try:
            values[name] = _value(parameter, given[name]) if name in given else parameter.default_value
        except LineError as error:
            values[name] = parameter.default_value
            faults[name] = error
    row = vectors.deactivate(np.array([[space[name].to_vector(value) for name, value in values.items()]], dtype=float))
    active = [name for name, position in zip(space, row[0], strict=True) if not np.isnan(position)]
    for name in active:
        if name in faults:
            raise LineError(f"{name}: {faults[name]}")
    if not vectors.allowed(row)[0]:
        raise LineError("this configuration is forbidden")
    # A listed value takes the type that sampling gives it, so that it is known as the same configuration.
    sampled = {
        name: space[name].to_value(row[0, space.index_of[name]]) for name in active if listed_values(space[name])
    }
    return plain({name: sampled.get(name, values[name]) for name in active})


def _value(parameter: Parameter, given: Any) -> Any:
    values = listed_values(parameter)
    number = as_number(str(given))
    texts = (parameter.meta or {}).get("spelled") or list(map(str, values))
    for value, text in zip(values, texts, strict=True):
        if given in (text, value):
            return value
    if given is None or given in _NOT_GIVEN:
        raise LineError("it is active here, so it needs a value")
    if values:
        if number is None or number not in (numbers := list(map(as_number, texts))):
            raise LineError(f"{given!r} is not one of its values; {suggest(str(given), texts)}")
        return values[numbers.index(number)]
    if not parameter.legal_value(value := number_in(str(given), whole=isinstance(parameter, IntegerHyperparameter))):
        raise LineError(f"{given} is outside its range")
    return value
