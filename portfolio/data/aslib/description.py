"""A scenario's description.txt: what is measured, and which steps provide which features."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from gcsched.errors import InputError
from gcsched.formats.text import decode, read_bytes
from portfolio.data.scenario import Measure, listed

_LONGEST_PADDING = 1000


@dataclass(frozen=True)
class Description:
    """The parts of description.txt that bear on an evaluation. Of several measures, the first counts."""

    name: str
    measure: Measure
    cutoff: float | None
    feature_cutoff: float | None
    algorithms: list[str]
    provides: dict[str, list[str]]
    default_steps: list[str]
    """With the steps that they require, each after its requirements."""
    unused_steps: list[str]
    """The default steps that describe algorithms instead of instances."""


class _Loader(yaml.BaseLoader):
    """Reads every scalar as text, as YAML would turn a feature called `on` or `1e3` into something else."""

    def fetch_key(self) -> None:
        """A `?` with nothing after it is ASlib's unknown value, where YAML sees the start of a key."""
        if bare := re.match(r"\?[ \t]*(?=[\0\n#,\]}])", self.prefix(_LONGEST_PADDING)):
            start = self.get_mark()
            self.forward(bare.end())
            self.tokens.append(yaml.ScalarToken("", True, start, self.get_mark()))
        else:
            super().fetch_key()


def read_description(path: Path) -> Description:
    """Read and check a description."""
    try:
        fields = yaml.load(decode(read_bytes(path), str(path)), Loader=_Loader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(fields, dict):
        raise InputError(f"{path}: expected `key: value` lines, such as performance_measures and feature_steps")

    measure = _measure(path, fields)
    cutoff = _positive(fields.get("algorithm_cutoff_time"))
    if measure.kind == "runtime" and cutoff is None:
        raise InputError(f"{path}: a runtime scenario needs a positive algorithm_cutoff_time")
    steps = fields.get("feature_steps")
    if not isinstance(steps, dict) or not steps:
        raise InputError(f"{path}: feature_steps is missing")
    for name, step in steps.items():
        if not isinstance(step, dict) or "provides" not in step:
            raise InputError(f"{path}: feature step {name!r} has no `provides`")
    unused = [name for name in _names(fields.get("algorithm_feature_steps")) if name not in steps]
    wanted = _names(fields.get("default_steps"))
    requires = {name: _names(step.get("requires"), but=unused) for name, step in steps.items()}
    older = _names(fields.get("algorithms_deterministic")) + _names(fields.get("algorithms_stochastic"))
    return Description(
        name=next(iter(_names(fields.get("scenario_id"))), path.resolve().parent.name),
        measure=measure,
        cutoff=cutoff,
        feature_cutoff=_positive(fields.get("features_cutoff_time")),
        algorithms=_names(fields.get("metainfo_algorithms")) or older,
        provides={name: _names(step["provides"]) for name, step in steps.items()},
        default_steps=_with_requirements(path, _names(wanted, but=unused) or list(steps), requires),
        unused_steps=[name for name in wanted if name in unused],
    )


def _measure(path: Path, fields: dict[str, Any]) -> Measure:
    def first(key: str, *allowed: str) -> str:
        given = fields.get(key)
        if not (values := _names(given[:1] if isinstance(given, list) else given)):
            raise InputError(f"{path}: {key} is missing")
        if allowed and values[0].lower() not in allowed:
            raise InputError(f"{path}: {key} is {values[0]!r}; it may be {listed(allowed)}")
        return values[0].lower() if allowed else values[0]

    name = first("performance_measures")
    runtime = first("performance_type", "runtime", "solution_quality") == "runtime"
    maximize = first("maximize", "true", "false", "yes", "no") in ("true", "yes")
    if runtime and maximize:
        raise InputError(f"{path}: maximize is true, but a runtime cannot be maximised")
    return Measure(name, "runtime" if runtime else "cost", maximize)


def _with_requirements(path: Path, wanted: list[str], requires: dict[str, list[str]]) -> list[str]:
    ordered: list[str] = []

    def add(step: str, waiting: tuple[str, ...]) -> None:
        if step not in requires:
            raise InputError(f"{path}: step {step!r} is used, but feature_steps has only {listed(requires)}")
        if step in waiting:
            raise InputError(f"{path}: the feature steps {listed(waiting)} require each other")
        if step not in ordered:
            for requirement in requires[step]:
                add(requirement, (*waiting, step))
            ordered.append(step)

    for step in wanted:
        add(step, ())
    return ordered


def _names(value: object, but: Collection[str] = ()) -> list[str]:
    """A field that may be absent, unknown, a scalar, a list, or a mapping keyed by name."""
    items = value if isinstance(value, list | dict) else [] if value in ("null", "~", "?") else [value]
    return [item for item in items if isinstance(item, str) and item and item not in but]


def _positive(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if 0 < number < math.inf else None
