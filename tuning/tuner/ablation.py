"""The path from the default to the incumbent, one parameter at a time, most useful change first."""

import numpy as np
from ConfigSpace import Configuration, ConfigurationSpace

from gcsched.config import Config
from tuning.runs import plain
from tuning.smac.adapter import Surrogate
from tuning.spaces.vectors import VectorSpace
from tuning.tuner.tuning_record import AblationStep


def ablation_steps(space: ConfigurationSpace, surrogate: Surrogate, start: Config, end: Config) -> list[AblationStep]:
    """Change, at each step, the parameter that the surrogate likes best. The first step is `start` itself.

    A parameter that a change switches on comes with it, at its value in `end`.
    """
    vectors = VectorSpace(space, seed=0)
    names = list(space)
    first = surrogate.vector(start)
    last = surrogate.vector(end)
    row = vectors.fill(np.where(np.isnan(first), last, first)[None, :])[0]
    steps = [AblationStep(parameter="", point=start, predicted=float(surrogate.predict(first[None, :])[0]))]
    while steps[-1]["point"] != end:
        present = vectors.deactivate(row[None, :])[0]
        differing = np.flatnonzero(~np.isnan(present) & ~np.isnan(last) & (present != last))
        options = np.tile(row, (len(differing), 1))
        options[np.arange(len(differing)), differing] = last[differing]
        configurations = vectors.deactivate(options)
        allowed = vectors.allowed(configurations)
        if len(differing) <= 1 or not allowed.any():  # forbidden clauses can leave only one leap to the end
            parameter = " + ".join(names[index] for index in differing)
            predicted = float(surrogate.predict(last[None, :])[0])
            return [*steps, AblationStep(parameter=parameter, point=end, predicted=predicted)]
        predictions = np.where(allowed, surrogate.predict(configurations), np.inf)
        best = int(predictions.argmin())
        row = options[best]
        arrived = np.array_equal(configurations[best], last, equal_nan=True)
        point = end if arrived else plain(dict(Configuration(space, vector=configurations[best])))
        steps.append(AblationStep(parameter=names[differing[best]], point=point, predicted=float(predictions[best])))
    return steps
