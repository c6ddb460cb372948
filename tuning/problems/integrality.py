"""Whether CP-SAT's view of a linear model is exact. It takes every variable for a whole number within ±10⁷."""

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems.linear_model import Bools, Ints, LinearModel

LARGEST_VALUE = 1e7
_ROUNDS = 3


def has_integral_optimum(model: LinearModel) -> bool:
    """True only with a proof that the model, if it is feasible, has such an optimum.

    Continuous variables must be implied integers: with the others fixed, what is left has whole data and a totally
    unimodular matrix, as precedences and network flows do. Its vertices are then integral.
    """
    lower = model.lower
    upper = model.upper
    columns = model.columns
    is_free = ~model.is_integer
    if model.is_semi.any() or model.indicators or model.ordered_sets:
        return False
    if not _are_whole(lower[is_free], upper[is_free]):
        return False
    own = is_free[columns]
    is_touched = model.by_row(own) > 0
    if own.any() and not (
        np.all(np.abs(model.entries[own]) == 1)
        and _are_whole(model.entries[is_touched[model.rows]], model.row_lower[is_touched], model.row_upper[is_touched])
        and _is_unimodular(model.rows[own], columns[own], model.entries[own])
    ):
        return False
    for _ in range(_ROUNDS):
        if np.all((lower >= -LARGEST_VALUE) & (upper <= LARGEST_VALUE)):
            return True
        upper = np.minimum(upper, _upper_bounds(model, model.entries, model.costs, lower, upper))
        lower = np.maximum(lower, -_upper_bounds(model, -model.entries, -model.costs, -upper, -lower))
    reach = np.maximum(np.abs(lower), np.abs(upper))
    may_run_off = np.where(model.costs > 0, np.isinf(lower), np.isinf(upper)) & (model.costs != 0)
    if may_run_off.any() or np.any(reach[model.is_integer] > LARGEST_VALUE):
        return False
    if np.all(reach <= LARGEST_VALUE):
        return True
    # A vertex's coordinate is a sum of right-hand sides and bounds, at most one for each continuous variable.
    sides = np.abs(np.nan_to_num([model.row_lower, model.row_upper], posinf=0, neginf=0)).max(axis=0)
    sides += model.by_row(np.abs(model.entries) * np.where(is_free, 0, reach)[columns])
    bounds = np.abs(np.nan_to_num([model.lower[is_free], model.upper[is_free]], posinf=0, neginf=0)).max(axis=0)
    return bool(np.sort(sides[is_touched])[-len(bounds) :].sum() + bounds.sum() <= LARGEST_VALUE)


def _are_whole(*arrays: Floats) -> bool:
    return all(np.all(values == np.round(values)) for values in arrays)


def _is_unimodular(rows: Ints, columns: Ints, signs: Floats) -> bool:
    """Heller and Tompkins's test on the matrix or its transpose. A line with one nonzero never matters."""
    for _ in range(2):
        kept = (np.bincount(rows)[rows] > 1) & (np.bincount(columns)[columns] > 1)
        rows = rows[kept]
        columns = columns[kept]
        signs = signs[kept]
    return not len(signs) or _is_balanced(rows, columns, signs) or _is_balanced(columns, rows, signs)


def _is_balanced(edges: Ints, nodes: Ints, signs: Floats) -> bool:
    """Whether each edge has up to two ends, and negating some nodes would give every edge one of each sign."""
    if (ends := np.bincount(edges)).max() > 2:
        return False
    order = np.flatnonzero(ends[edges] == 2)
    first, second = order[np.argsort(edges[order], kind="stable")].reshape(-1, 2).T
    same: Bools = signs[first] == signs[second]
    if not same.any():
        return True
    count = int(nodes.max()) + 1  # a node's negation is numbered so much higher
    starts = np.concatenate([nodes[first], nodes[first] + count])
    finishes = np.concatenate([nodes[second] + count * same, nodes[second] + count * ~same])
    labels = _components(starts, finishes, 2 * count)
    return bool(np.all(labels[:count] != labels[count:]))


def _components(starts: Ints, finishes: Ints, count: int) -> Ints:
    """Label each node with the lowest one that edges join it to. SciPy would add a quarter second to every command."""
    labels = np.arange(count)
    while not np.array_equal(firsts := labels[starts], seconds := labels[finishes]):
        np.minimum.at(labels, np.maximum(firsts, seconds), np.minimum(firsts, seconds))
        while not np.array_equal(parents := labels[labels], labels):
            labels = parents
    return labels


def _upper_bounds(model: LinearModel, entries: Floats, costs: Floats, lower: Floats, upper: Floats) -> Floats:
    """Bounds that some optimum keeps: those that rows imply, and the most that a row can need of a costly variable."""
    implied = np.full(len(costs), np.inf)
    needed = lower.copy()
    for side, terms in ((model.row_upper, entries), (-model.row_lower, -entries)):  # as rows of the form ≤
        room = side[model.rows]
        is_rising = terms > 0
        ends = terms * lower[model.columns], terms * upper[model.columns]
        least = _sum_of_others(model, np.minimum(*ends), -np.inf)
        most = _sum_of_others(model, np.maximum(*ends), np.inf)
        limits = np.isfinite(room) & is_rising
        needs = np.isfinite(room) & ~is_rising
        np.minimum.at(implied, model.columns[limits], (room[limits] - least[limits]) / terms[limits])
        np.maximum.at(needed, model.columns[needs], (room[needs] - most[needs]) / terms[needs])
    is_costly = (costs >= 0) & np.isfinite(needed)
    return np.asarray(np.ceil(np.minimum(implied, np.where(is_costly, needed, np.inf))))


def _sum_of_others(model: LinearModel, terms: Floats, infinity: float) -> Floats:
    """For each nonzero, the sum over the rest of its row."""
    is_infinite = np.isinf(terms)
    finite = np.where(is_infinite, 0, terms)
    has_infinite = model.by_row(is_infinite)[model.rows] > is_infinite
    return np.where(has_infinite, infinity, model.by_row(finite)[model.rows] - finite)
