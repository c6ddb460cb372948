"""What a scenario knows and ASlib has no place for. It is kept in one more file, which other tools ignore."""

from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from gcsched.errors import InputError
from gcsched.support.files import write_atomic
from portfolio.data.scenario import Scenario, listed
from portfolio.data.versioned_json import read_versioned

FILE_NAME = "gcsched.json"
FORMAT = "gcsched-scenario-extras"
VERSION = 1


class _Extras(msgspec.Struct, kw_only=True):
    """Everything is keyed by name, as the rows of the ARFF files may be in any order."""

    format: str = FORMAT
    version: int = VERSION
    kind: Literal["cost", "runtime", "log_ratio"]
    origins: dict[str, str] | None
    train_only: list[str]
    closed: list[str] | None
    baselines: dict[str, str]
    baseline_only: list[str]
    feature_sets: dict[str, list[str]]
    charged_runs: dict[str, dict[str, dict[str, list[float | None]]]]
    notes: list[str]
    caveats: list[str] = []
    indicators: list[str] = []


def write_extras(scenario: Scenario, directory: Path) -> None:
    """Write the extras of `scenario` into its ASlib folder."""
    instances = scenario.instances
    extras = _Extras(
        kind=scenario.measure.kind,
        origins=None if scenario.groups is None else dict(zip(instances, map(str, scenario.groups), strict=True)),
        train_only=sorted(scenario.train_only),
        closed=None if scenario.closed is None else list(compress(instances, scenario.closed)),
        baselines=dict(scenario.baselines),
        baseline_only=sorted(scenario.baseline_only),
        feature_sets={name: list(steps) for name, steps in scenario.feature_sets.items()},
        charged_runs={
            name: {
                instance: dict(zip(scenario.algorithms, row, strict=True))
                for instance, row in zip(instances, runs.tolist(), strict=True)
            }
            for name, runs in scenario.charged_runs.items()
        },
        notes=list(scenario.notes),
        caveats=list(scenario.caveats),
        indicators=list(scenario.indicators),
    )
    write_atomic(directory / FILE_NAME, msgspec.json.encode(extras) + b"\n")


def with_extras(scenario: Scenario, directory: Path) -> Scenario:
    """`scenario` with the extras of its folder, if there are any."""
    path = directory / FILE_NAME
    if not path.exists():
        return scenario
    extras = read_versioned(path, _Extras, FORMAT, VERSION)
    instances = scenario.instances
    closed = set(extras.closed or ())
    try:
        return replace(
            scenario,
            measure=replace(scenario.measure, kind=extras.kind),
            groups=None if extras.origins is None else [extras.origins[name] for name in instances],
            closed=None if extras.closed is None else np.array([name in closed for name in instances]),
            charged_runs={
                name: np.array([[runs[row][column] for column in scenario.algorithms] for row in instances], float)
                for name, runs in extras.charged_runs.items()
            },
            train_only=frozenset(extras.train_only),
            baseline_only=frozenset(extras.baseline_only),
            **{name: getattr(extras, name) for name in ("baselines", "feature_sets", "notes", "caveats", "indicators")},
        )
    except KeyError as error:
        raise InputError(f"{path}: there is no entry for {listed(error.args)}") from None
    except (InputError, ValueError) as error:
        raise InputError(f"{path}: does not match the other files: {error}") from None
