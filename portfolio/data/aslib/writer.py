"""Write a scenario as an ASlib folder."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import yaml

from gcsched.errors import InputError
from gcsched.support.files import write_atomic
from portfolio.data.aslib import extras
from portfolio.data.aslib.arff_file import write_arff
from portfolio.data.folds import assign_folds
from portfolio.data.scenario import Scenario

_KEY: list[tuple[str, Sequence[str]]] = [("instance_id", "STRING"), ("repetition", "NUMERIC")]
_RUN_STATUSES = ["ok", "timeout", "memout", "not_applicable", "crash", "other"]
_FEATURE_STATUSES = ["ok", "timeout", "memout", "presolved", "crash", "other", "unknown"]
_RESERVED_COLUMNS = ("instance_id", "repetition", "algorithm", "runstatus")


def write_aslib(scenario: Scenario, directory: str | Path, *, folds: int | None = None, seed: int = 0) -> None:
    """Write `scenario` into `directory`, with the folds that an evaluation with `folds` and `seed` uses.

    Raises:
        InputError: The folder holds a scenario that gcsched did not write, or a name cannot head an ARFF column.
    """
    directory = Path(directory)
    if (directory / "description.txt").exists() and not (directory / extras.FILE_NAME).exists():
        raise InputError(f"{directory}: it already holds a scenario that gcsched did not write; name another folder")
    assigned = assign_folds(scenario, folds, seed)
    instances = scenario.instances
    steps = scenario.steps
    step_columns = [_column(step.name) for step in steps]
    feature_columns = [_column(name) for name in scenario.feature_names]
    run_columns = [("algorithm", "STRING"), (_column(scenario.measure.name), "NUMERIC"), ("runstatus", _RUN_STATUSES)]

    def write(name: str, columns: list[str], kind: str | list[str], rows: Sequence[Sequence[object]]) -> None:
        keyed = ([instance, 1, *row] for instance, row in zip(instances, rows, strict=True))
        write_arff(directory / name, [*_KEY, *((column, kind) for column in columns)], keyed)

    extras.write_extras(scenario, directory)
    write_arff(directory / "algorithm_runs.arff", [*_KEY, *run_columns], _run_rows(scenario))
    write("feature_values.arff", feature_columns, "NUMERIC", scenario.features.tolist())
    nothing = np.zeros(len(instances))
    presolved = np.column_stack([nothing if step.presolved is None else step.presolved for step in steps])
    write("feature_runstatus.arff", step_columns, _FEATURE_STATUSES, np.where(presolved, "presolved", "ok").tolist())
    if any(step.seconds is not None for step in steps):
        seconds = np.column_stack([nothing if step.seconds is None else step.seconds for step in steps])
        write("feature_costs.arff", step_columns, "NUMERIC", seconds.tolist())
    else:
        (directory / "feature_costs.arff").unlink(missing_ok=True)
    write("cv.arff", ["fold"], "NUMERIC", assigned[:, None].tolist())
    write_atomic(directory / "readme.txt", _readme(scenario))
    write_atomic(directory / "description.txt", yaml.safe_dump(_description(scenario), sort_keys=False))


def _column(name: str) -> str:
    """`name` as the head of an ARFF column, where the format has quotes but no escapes."""
    if not re.fullmatch(r"(?!')[^\"\x00-\x1f]+(?<!')", name) or name.lower() in _RESERVED_COLUMNS:
        raise InputError(f"{name!r} cannot name a column of an ASlib file; rename it")
    return name if re.fullmatch(r"[\w.+-]+", name) else f'"{name}"'


def _run_rows(scenario: Scenario) -> list[list[object]]:
    limit = scenario.cutoff if scenario.measure.kind == "runtime" and scenario.cutoff else np.inf
    rows: list[list[object]] = []
    for row, column, seed in np.argwhere(~np.isnan(scenario.runs)).tolist():
        cost = float(scenario.runs[row, column, seed])
        result = (scenario.measure.sign * cost, "ok") if cost <= limit else (limit, "timeout")
        rows.append([scenario.instances[row], seed + 1, scenario.algorithms[column], *result])
    return rows


def _description(scenario: Scenario) -> dict[str, object]:
    runtime = scenario.measure.kind == "runtime"
    return {
        "scenario_id": scenario.name,
        "performance_measures": [scenario.measure.name],
        "maximize": [scenario.measure.maximize],
        "performance_type": ["runtime" if runtime else "solution_quality"],
        "algorithm_cutoff_time": float(scenario.cutoff) if scenario.cutoff else "?",
        "algorithm_cutoff_memory": "?",
        "features_cutoff_time": "?",
        "features_cutoff_memory": "?",
        "number_of_feature_steps": len(scenario.steps),
        "feature_steps": {step.name: {"provides": list(step.features)} for step in scenario.steps},
        "default_steps": [step.name for step in scenario.steps_of()],
        "features_deterministic": list(scenario.feature_names),
        "features_stochastic": None,
        "metainfo_algorithms": {name: {"configuration": "", "deterministic": False} for name in scenario.algorithms},
    }


def _readme(scenario: Scenario) -> str:
    lines = [f"{scenario.name}, exported by gcsched.", *scenario.notes]
    if not scenario.testable.all():
        lines.append(
            f"The algorithms were tuned on the instances that {extras.FILE_NAME} lists as train_only. ASlib wants a "
            "fold for every instance, so cv.arff gives them one, but they and those of the same origin should only "
            "be trained on."
        )
    return "\n".join(lines) + "\n"
