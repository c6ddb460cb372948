"""Configurations with some of their parameters put back to the default."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from tuning.runs import plain
from tuning.spaces.vectors import VectorSpace, listed_values


def with_only(space: ConfigurationSpace, config: Mapping[str, Any], names: Collection[str]) -> Config | None:
    """The default, but for these values of `config`, or None if that is forbidden. Inactive parameters are left out."""
    values = {name: config[name] if name in names and name in config else p.default_value for name, p in space.items()}
    vectors = VectorSpace(space, seed=0)
    row = vectors.deactivate(np.array([[space[name].to_vector(value) for name, value in values.items()]], dtype=float))
    active = {name: value for (name, value), place in zip(values.items(), row[0], strict=True) if not np.isnan(place)}
    return plain(active) if vectors.allowed(row)[0] else None


def lies_in(space: ConfigurationSpace, point: Config) -> bool:
    """Whether the space has all of the point's parameters and choices."""
    return all(name in space and value in (listed_values(space[name]) or [value]) for name, value in point.items())


def as_point(space: ConfigurationSpace, config: Mapping[str, Any]) -> Config | None:
    """The point that has as many of these values as the space allows."""
    return with_only(
        space, config, [name for name in config if name in space and space[name].legal_value(config[name])]
    )
