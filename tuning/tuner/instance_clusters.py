"""The tuning instances in feature space: groups of similar ones, and an order that meets unlike ones first."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.stats import rankdata

from tuning.spaces.vectors import Vectors
from tuning.tuner.tuning_record import TuningRecord


def regions(record: TuningRecord, most: int = 4, size: int = 4) -> list[list[str]]:
    """Up to `most` groups of similar instances, by Ward's method. Empty if not even two could be of this `size`."""
    if (count := min(len(record.instances) // size, most)) < 2:
        return []
    labels = fcluster(linkage(_places(record), "ward"), count, "maxclust")
    return [np.array(record.instances)[labels == label].tolist() for label in np.unique(labels)]


def unlike_first(record: TuningRecord) -> list[str]:
    """The most typical instance, and then always the one that is farthest from all before it."""
    places = _places(record)
    distances = np.linalg.norm(places[:, None] - places[None], axis=2)
    order = [int(distances.sum(axis=1).argmin())]
    while rest := [instance for instance in range(len(places)) if instance not in order]:
        order.append(max(rest, key=lambda instance: distances[instance, order].min()))
    return [record.instances[instance] for instance in order]


def _places(record: TuningRecord) -> Vectors:
    """Ranks, so that no feature counts for more by its unit or by one extreme instance."""
    return np.asarray(rankdata(record.features, axis=0), dtype=float)
