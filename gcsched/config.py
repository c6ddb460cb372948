"""Configurations: flat JSON objects that name an algorithm and its parameters."""

import logging
import re
from collections.abc import Mapping
from dataclasses import asdict, fields
from functools import cache
from pathlib import Path
from typing import Any

from gcsched.algorithms import ALGORITHMS, EXACT
from gcsched.errors import InputError, suggest
from gcsched.support.files import read_json
from gcsched.support.parameters import Parameters

Config = dict[str, Any]
ConfigSource = str | Path | Mapping[str, Any] | None

_FILE_VERSIONS = (1, 2)
FILE_HEADER = {"format": "gcsched-config", "version": _FILE_VERSIONS[-1]}
"""The first keys of a file that holds a configuration of any solver."""


def parameters_of(config: Mapping[str, Any]) -> tuple[str, Parameters]:
    """The algorithm, which is the paper's ACO unless named, and its validated parameters."""
    values = dict(config)
    algorithm = str(values.pop("algorithm", "aco"))
    if algorithm not in ALGORITHMS:
        raise InputError(f"algorithm cannot be {algorithm!r}; {suggest(algorithm, ALGORITHMS)}")
    known = ["algorithm", *(spec.name for spec in fields(ALGORITHMS[algorithm].parameters))]
    for name in values:
        if name not in known:
            raise InputError(f"{algorithm} has no parameter {name!r}; {suggest(str(name), known)}")
    return algorithm, ALGORITHMS[algorithm].parameters(**{str(name): value for name, value in values.items()})


def canonical(config: Mapping[str, Any]) -> Config:
    """The one form of a configuration: validated, defaults filled in, and without what has no effect."""
    algorithm, parameters = parameters_of(config)
    unused = parameters.unused()
    return {"algorithm": algorithm, **{k: v for k, v in asdict(parameters).items() if k not in unused}}


def version_of(config: Mapping[str, Any]) -> str:
    """The versions of the algorithms that decide a configuration's results, such as `aco-1` or `aco-1+search-1`."""
    algorithm, parameters = parameters_of(config)
    return "+".join(f"{name}-{ALGORITHMS[name].version}" for name in (algorithm, *parameters.helpers()))


def _table2(**differences: Any) -> Config:
    common = {
        "alpha": 3,
        "beta": 10,
        "n_ants": 40,
        "q_ls": 0.01,
        "d_ls": 100,
        "rho": 0.05,
        "tau_min": 0.1,
        "tau_max": 4,
    }
    return canonical(common | differences)


NAMED: dict[str, Config] = {
    "default": canonical({"algorithm": "search"}),
    "colony": canonical({"algorithm": "coarse-aco"}),
    "table2-1": canonical({}),
    "table2-2": _table2(structure="jobs"),
    "table2-3": _table2(structure="jobs", q_ls=0),
    "table2-4": _table2(structure="position"),
    "table2-5": _table2(structure="position", q_ls=0),
    "table2-6": _table2(structure="time", alpha=1, step_size=180, std_dev=5),
    "table2-7": _table2(structure="time", step_size=60, std_dev=3),
    "table2-8": _table2(structure="time", alpha=5, step_size=180, std_dev=5),
    "table2-9": _table2(alpha=0, q_ls=1),
    **{name: {"algorithm": name} for name in EXACT},
}
TABLE2 = tuple(f"table2-{row}" for row in range(1, 10))
ALIASES = {"paramils": "table2-1", "single-best": "table2-2", "tabu": "table2-9"}


def resolve(config: ConfigSource) -> tuple[str, Config]:
    """The name and canonical form of a configuration given by name, as a JSON file or as a mapping."""
    if config is None:
        config = "default"
    if isinstance(config, Mapping):
        found = canonical(config)
        return next((name for name, named in NAMED.items() if named == found), "custom"), found
    if isinstance(config, str) and (name := ALIASES.get(config, config)) in NAMED:
        return name, dict(NAMED[name])
    if not Path(config).exists():
        hint = suggest(str(config), [*NAMED, *ALIASES])
        raise InputError(f"configuration {str(config)!r} is neither a name nor a file; {hint}")
    return _read(Path(config))


def _read(path: Path) -> tuple[str, Config]:
    """A file holds the configuration itself, or has it under "config" as incumbent.json does."""
    content = read_json(path)
    wrapper = content if isinstance(content, dict) and "config" in content else {"config": content}
    if not isinstance(wrapper["config"], dict):
        raise InputError(f"{path}: a configuration must be a JSON object of parameters")
    if wrapper.get("version", 1) not in _FILE_VERSIONS:
        raise InputError(f"{path}: version {wrapper['version']!r} is not known to this release; upgrade gcsched")
    try:
        config = canonical(wrapper["config"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if "solver_version" in wrapper:
        _warn_if_older(str(path), version_of(config), str(wrapper["solver_version"]))
    return str(wrapper.get("name", path.stem)), config


@cache  # a command reads its configuration twice
def _warn_if_older(source: str, versions: str, tuned_on: str) -> None:
    """Release 0.1.0 wrote a digest, which stands for version 1 of every algorithm."""
    then = dict.fromkeys(ALGORITHMS, "1") if re.fullmatch("[0-9a-f]{12}", tuned_on) else {}
    then |= dict(re.findall(r"([a-z-]+)-(\d{1,9})", tuned_on))
    for name, _, now in (part.rpartition("-") for part in versions.split("+")):
        if int(then.get(name, now)) < int(now):
            unit = ", and its temperatures were not divided by the number of machines"
            unit *= (name, then[name]) == ("search", "1")
            cause = f"it was tuned on {name}-{then[name]}{unit}; this is {name}-{now}, so tune it again"
            logging.getLogger("gcsched").warning("Warning: %s: %s.", source, cause)
