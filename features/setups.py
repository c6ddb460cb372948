"""Setup times over all ordered pairs of different jobs, without ever listing the pairs."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import sparse

from features.statistics import MILLIS, ratio
from gcsched.kernels.arrays import Day, Ints, Setups

_MOST_CLASSES_PAIRED = 256
_OFFSETS_TRIED = 16


class SetupStatistics(NamedTuple):
    """In seconds. `changeover` is the mean setup when jobs run order by order, as most good schedules have them."""

    mean: float = 0.0
    min: float = 0.0
    max: float = 0.0
    std: float = 0.0
    changeover: float = 0.0


def setup_statistics(day: Day) -> SetupStatistics:
    """The mean and the deviation are exact; for the extremes see `_telling_pairs`."""
    count = len(day.due)
    if count < 2:
        return SetupStatistics()
    jobs, pairs = np.arange(count), count * (count - 1)
    total, squares = _sums_over_pairs(day.setups)
    own = setup_seconds(day.setups, jobs, jobs)
    average = (total - own.sum()) / pairs
    variance = (squares - (own**2).sum()) / pairs - average**2
    seen = setup_seconds(day.setups, *_telling_pairs(day.setups))
    by_order = np.lexsort((*day.setups.value.T, day.order))
    changeover = setup_seconds(day.setups, by_order[:-1], by_order[1:]).mean()
    return SetupStatistics(max(average, 0.0), seen.min(), seen.max(), max(variance, 0.0) ** 0.5, changeover)


def sharing_features(day: Day, setups: SetupStatistics) -> dict[str, float]:
    """How much setup time there is to save by running like jobs together, inside orders and across them."""
    count = len(day.due)
    kind = _classes(day.setups)
    size = np.bincount(kind)
    kinds_by_order = np.unique(day.order * len(size) + kind)
    orders_of_kind = np.bincount(kinds_by_order % max(len(size), 1))
    by_kind = np.argsort(kind, kind="stable")
    batched = ratio(setup_seconds(day.setups, by_kind[:-1], by_kind[1:]).sum(), max(count - 1, 0))
    return {
        "setup_classes_per_job": ratio(len(size), count),
        "setup_largest_class_share": ratio(size.max(initial=0), count),
        "setup_shared_in_order": ratio(count - len(kinds_by_order), count),
        "setup_shared_across_orders": ratio((orders_of_kind[kind] > 1).sum(), count),
        "setup_by_order_ratio": ratio(setups.changeover, setups.mean),
        "setup_batched_ratio": ratio(batched, setups.mean),
        "setup_share_of_work": ratio(
            setups.changeover * count, setups.changeover * count + day.duration.sum() / MILLIS
        ),
    }


def setup_seconds(setups: Setups, before: Ints, after: Ints) -> np.ndarray:
    """The setup between each job of `before` and the job of `after` at the same place."""
    total = np.zeros(len(before))
    for rule, size in enumerate(setups.size):
        source, to = setups.value[before, rule], setups.value[after, rule]
        time = np.where(source != to, setups.on_change[rule], 0)
        named = (source < size) & (to < size)
        time[named] = setups.table[setups.offset[rule] + source[named] * size + to[named]]
        total += time
    return total / MILLIS


def _sums_over_pairs(setups: Setups) -> tuple[float, float]:
    """The sum of s(i, j) and of its square over all n² pairs.

    A rule is a constant, `on_change`, plus a sparse departure from it on the diagonal and in its matrix. Sums of
    products of two rules then need only the counts of jobs for each pair of their values.
    """
    count, rules = setups.value.shape
    constant = setups.on_change.sum() / MILLIS
    departures = [_departure(setups, rule) for rule in range(rules)]
    linear = squares = 0.0
    for departure, values in zip(departures, setups.value.T, strict=True):
        jobs = np.bincount(values, minlength=departure.shape[0])
        linear += jobs @ (departure @ jobs)
    for first, second in combinations_with_replacement(range(rules), 2):
        joint = sparse.csr_array((np.ones(count), (setups.value[:, first], setups.value[:, second])))
        product = (departures[first] @ joint).multiply(joint @ departures[second]).sum()
        squares += product if first == second else 2 * product
    return constant * count**2 + linear, constant**2 * count**2 + 2 * constant * linear + squares


def _departure(setups: Setups, rule: int) -> sparse.csr_array:
    size, table, on_change = setups.size[rule], setups.matrix(rule), setups.on_change[rule]
    values = setups.value[:, rule].max() + 1
    source, to = np.nonzero(table != on_change)
    unnamed = np.arange(size, values)
    entries = np.concatenate((table[source, to], np.zeros(len(unnamed)))) - on_change
    places = np.concatenate((source, unnamed)), np.concatenate((to, unnamed))
    return sparse.csr_array((entries / MILLIS, places), shape=(values, values))


def _classes(setups: Setups) -> Ints:
    """Number the jobs so that two have one number when no setup rule tells them apart."""
    kind = np.zeros(len(setups.value), np.int64)
    for values in setups.value.T[::-1]:
        kind = np.unique(kind * (values.max(initial=0) + 1) + values, return_inverse=True)[1]
    return kind


def _telling_pairs(setups: Setups) -> tuple[Ints, Ints]:
    """Pairs of jobs among which the shortest and the longest setup are looked for.

    With few classes these are all pairs of classes, and the extremes are exact. Otherwise each job is paired with
    its neighbour under each rule, which finds the short setups, and with jobs far from it, which finds the long.
    """
    kind = _classes(setups)
    by_kind = np.argsort(kind, kind="stable")
    pairs = [(by_kind[:-1], by_kind[1:])]
    examples = np.unique(kind, return_index=True)[1]
    if len(examples) <= _MOST_CLASSES_PAIRED:
        steps = np.arange(1, len(examples))
    else:
        steps = np.linspace(1, len(examples) - 1, _OFFSETS_TRIED).astype(np.int64)
        for values in setups.value.T:
            by_value = by_kind[np.argsort(values[by_kind], kind="stable")]
            pairs.append((by_value[:-1], by_value[1:]))
    pairs += [(examples, np.roll(examples, step)) for step in steps]
    before, after = zip(*pairs, strict=True)
    return np.concatenate(before), np.concatenate(after)
