"""Choosing the few instances to tune on, and describing them to SMAC."""

import random
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from tuning.formats.instance_format import STANDARD, Survey
from tuning.formats.packing import StudyInstance
from tuning.runs import digest_of
from tuning.study.instance_features import measure_features, stored_features
from tuning.study.study import Study

_MOST_FEATURES = 6
_ORIGINS_LOOKED_AT = 6
"""For each instance wanted. Loading every instance of a large study would only cost time."""

Pick = Callable[[Sequence[Survey], int], list[Survey]]


def choose_subset(study: Study, count: int, seed: int, pick: Pick | None = None) -> list[str]:
    """The names of `count` instances, from distinct origins while those last: of all sizes, unless `pick` chooses.

    No origin that is tuned on can be tested on, so twins are taken where that leaves about half of them untouched.
    """
    by_origin = defaultdict(list)
    for entry in study.instances():
        by_origin[entry.origin].append(entry)
    origins = sorted(by_origin)
    random.Random(seed).shuffle(origins)
    half = len(origins) // 2
    held = [0, *accumulate(len(by_origin[origin]) for origin in origins)]
    if half < count <= max(held[half], held[-1] // 2):
        origins = origins[: max(half, bisect_left(held, count))]
    surveys = survey(study, [entry for origin in origins[: count * _ORIGINS_LOOKED_AT] for entry in by_origin[origin]])
    chosen = pick(surveys, count) if pick else stratified(surveys, study.format.strata(surveys), count)
    return [survey.entry.name for survey in chosen]


def stratified(surveys: Sequence[Survey], strata: Sequence[tuple[float, bool]], count: int) -> list[Survey]:
    """Return `count` instances of evenly spaced sizes, from the format's two classes in turn."""
    unused = sorted(zip(strata, surveys, strict=True), key=lambda pair: (pair[0][0], digest_of(pair[1].entry.name)))
    count = min(count, len(unused))
    chosen = list[Survey]()
    for step, wanted in enumerate([unused[int((k + 0.5) * len(unused) / count)][0][0] for k in range(count)]):
        taken = {survey.entry.origin for survey in chosen}
        ranks = [(s.entry.origin in taken, is_first == step % 2, abs(size - wanted)) for (size, is_first), s in unused]
        chosen.append(unused.pop(ranks.index(min(ranks)))[1])
    return chosen


def medoids(surveys: Sequence[Survey], count: int) -> list[Survey]:
    """The most typical of each of `count` clusters. A kind that is left out could get no specialist."""
    from scipy.cluster.hierarchy import cut_tree

    if count >= len(surveys):
        return list(surveys)
    places, tree = _dendrogram(surveys)
    labels = cut_tree(tree, count).ravel()
    chosen = list[Survey]()
    for label in np.argsort(np.bincount(labels), kind="stable"):  # small clusters have the least choice of origins
        rows = np.flatnonzero(labels == label).tolist()
        taken = {survey.entry.origin for survey in chosen}
        distances = np.linalg.norm(places - places[rows].mean(axis=0), axis=1)
        chosen.append(surveys[min(rows, key=lambda row: (surveys[row].entry.origin in taken, distances[row]))])
    return chosen


def systematic(surveys: Sequence[Survey], count: int) -> list[Survey]:
    """Return instances evenly spaced along a dendrogram. Medoids would use up the outliers, which tests need too."""
    from scipy.cluster.hierarchy import leaves_list

    if count >= len(surveys):
        return list(surveys)
    order = leaves_list(_dendrogram(surveys)[1])
    return [surveys[order[int((place + 0.5) * len(order) / count)]] for place in range(count)]


def _dendrogram(surveys: Sequence[Survey]) -> tuple[np.ndarray, np.ndarray]:
    """The ranks of the features, and Ward's clustering on those."""
    from scipy.cluster.hierarchy import linkage
    from scipy.stats import rankdata

    places = rankdata([list(survey.features.values()) for survey in surveys], axis=0)
    return places, linkage(places, "ward")


def survey(study: Study, entries: Sequence[StudyInstance]) -> list[Survey]:
    """Each instance with a few features: its format's choice, or else the ranks of the selector's first ones."""
    import pandas as pd

    surveys = [study.format.survey(entry, study.content) for entry in entries]
    if all(survey.features for survey in surveys):
        return surveys
    measure_features(study, entries)
    groups = stored_features(study, entries) or [{}] * len(entries)
    table = pd.DataFrame([row.get(STANDARD, {}).get("values", {}) for row in groups], dtype=float)
    ranks = table.loc[:, table.nunique() > 1].rank().fillna(0).iloc[:, :_MOST_FEATURES]  # trees need only the order
    ranks.insert(0, "position", range(len(entries)), allow_duplicates=True)  # for those that no feature tells apart
    return [
        s._replace(features={str(k): v for k, v in enumerate(row)})
        for s, row in zip(surveys, ranks.to_numpy(float).tolist(), strict=True)
    ]
