"""Views of a cost table for a model to learn. Raw costs span too many orders of magnitude to be learnt alone."""

import numpy as np

from gcsched.support.array_types import Floats


def regret(costs: Floats) -> Floats:
    """What each algorithm loses to the best one on each instance: the quantity that selection minimises."""
    return np.asarray(costs - costs.min(axis=1, keepdims=True))


def log_cost(costs: Floats, cutoff: float | None) -> Floats:
    """The logarithm of runtimes or, with no cutoff, of regrets. An offset keeps negligible differences small."""
    if cutoff is not None:
        return np.log(costs + cutoff / 1000)
    return np.log1p(regret(costs) / _regret_at_stake(costs))


def relative_regret(costs: Floats, cutoff: float | None) -> Floats:
    """Regret between 0 and 1, so that every instance has a say and none dominates."""
    lost = regret(costs)
    if cutoff is not None:
        worst = lost.max(axis=1, keepdims=True)
        return np.asarray(lost / np.where(worst > 0, worst, 1.0))
    return lost / (lost + _regret_at_stake(costs))


def contrast(target: Floats) -> Floats:
    """`target` without each instance's own level, scaled to unit variance."""
    centred = target - target.mean(axis=1, keepdims=True)
    return np.asarray(centred / (centred.std() or 1.0))


def _regret_at_stake(costs: Floats) -> float:
    """The single best's mean regret. Unlike the spread of the table, it does not grow with a hopeless algorithm."""
    means = regret(costs).mean(axis=0)
    return float(max(means.min(), means.max() * 1e-6)) or 1.0
