"""The configuration that all the runs together point to, cut to the changes that matter.

SMAC's incumbent rests on its own few runs, and carries every value that it happened to be drawn with.
"""

import numpy as np
from ConfigSpace import Configuration, ConfigurationSpace

from gcsched.config import Config
from tuning.runs import plain
from tuning.smac.trend import Trend
from tuning.spaces.resetting import as_point
from tuning.spaces.vectors import Vectors, VectorSpace, listed_values

_NEIGHBOURS = 8
_STEPS_A_PARAMETER = 2
_QUARTILES = (0.25, 0.75)
_LEAST_GAIN = 0.008
"""What a change must take off the log time to be kept."""


def posterior_mode(space: ConfigurationSpace, trend: Trend, start: Config, proven: Vectors) -> Config:
    """The end of a climb on the trend, with each number between its quartiles in the `proven` configurations.

    A slope would otherwise be followed to the end of its range, where a solver often breaks down and no run has been.
    """
    vectors = VectorSpace(space, seed=0)
    ranges = np.repeat([[-np.inf], [np.inf]], len(space), axis=1)
    for column, parameter in enumerate(space.values()):
        if not listed_values(parameter) and len(values := proven[np.isfinite(proven[:, column]), column]):
            ranges[:, column] = np.quantile(values, _QUARTILES, method="nearest")
    row = vectors.fill(_vector(space, start)[None])[0]
    for _ in range(_STEPS_A_PARAMETER * len(space)):
        rows = np.vstack([row, vectors.neighbours(row[None], _NEIGHBOURS)[0]]).clip(*ranges)
        configurations = vectors.deactivate(rows)
        if (is_allowed := vectors.allowed(configurations)).any():
            row = rows[np.where(is_allowed, trend.predict(configurations), np.inf).argmin()]
    return plain(dict(Configuration(space, vector=vectors.deactivate(row[None])[0])))


def pruned(space: ConfigurationSpace, trend: Trend, point: Config, start: Config) -> Config:
    """Return `point` without the changes to the `start` that may be noise, nor those to the default that gain nothing.

    The start has won a race as a whole, so its own changes need no evidence one by one.
    """
    point = _undo_changes(space, trend, point, start, standard_errors=1.0)
    default = plain(dict(space.get_default_configuration()))
    return _undo_changes(space, trend, point, default, standard_errors=0.0)


def _undo_changes(
    space: ConfigurationSpace, trend: Trend, point: Config, base: Config, *, standard_errors: float
) -> Config:
    """Undo changes to the `base`, the least founded first, until each gains at least so many `standard_errors`."""
    while True:
        resets = []
        for name in point:
            reset = as_point(space, base | point | {name: base.get(name, space[name].default_value)})
            if reset is not None and reset != point:
                resets.append(reset)
        if not resets:
            return point
        terms = trend.terms(np.array([_vector(space, config) for config in (point, *resets)]))
        differences = terms[1:] - terms[0]
        gains = differences @ trend.weights
        errors = np.sqrt(((differences @ trend.covariance) * differences).sum(axis=1))
        evidence = gains / np.maximum(standard_errors * errors, _LEAST_GAIN)
        if evidence.min() > 1:
            return point
        point = resets[evidence.argmin()]


def _vector(space: ConfigurationSpace, point: Config) -> Vectors:
    return np.asarray(Configuration(space, values=point).get_array())
