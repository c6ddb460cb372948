"""Choosing the few days to tune on, and describing them to SMAC."""

import random
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from tuning.runs import digest_of
from tuning.study.study import Study

_MOST_FEATURES = 6
_ORIGINS_LOOKED_AT = 6
"""For each day wanted. Loading every day of a large study would only cost time."""


class Profile(NamedTuple):
    """What makes a day representative. `room` is its pallet places for each machine."""

    name: str
    origin: str
    size: float
    room: float
    features: tuple[float, ...] = ()


def choose_days(study: Study, count: int, seed: int, *, of_each_kind: bool = False) -> list[str]:
    """The names of `count` instances, from distinct origins while those last: of all sizes, or else `of_each_kind`.

    No origin that is tuned on can be tested on, so twins are taken where that leaves about half of them untouched.
    """
    names_by_origin = defaultdict(list)
    for entry in study.instances():
        names_by_origin[entry.origin].append(entry.name)
    origins = sorted(names_by_origin)
    random.Random(seed).shuffle(origins)
    half, held = len(origins) // 2, [0, *accumulate(len(names_by_origin[origin]) for origin in origins)]
    if half < count <= max(held[half], held[-1] // 2):
        origins = origins[: max(half, bisect_left(held, count))]
    looked_at = [name for origin in origins[: count * _ORIGINS_LOOKED_AT] for name in names_by_origin[origin]]
    profiles = []
    for position, name in enumerate(looked_at):
        values, _ = study.target.survey(entry := study.instance(name), study.content)
        room = values.get("capacity", 0.0) / values.get("n_machines", 1.0)
        profiles.append(Profile(name, entry.origin, values.get("n_jobs", position), room, tuple(values.values())))
    return (typical_days if of_each_kind else representatives)(profiles, count)


def typical_days(profiles: Sequence[Profile], count: int) -> list[str]:
    """The most typical of each of `count` groups of similar days. A kind that is left out could get no specialist."""
    from scipy.cluster.hierarchy import cut_tree, linkage
    from scipy.stats import rankdata

    if count >= len(profiles):
        return [profile.name for profile in profiles]
    places = rankdata([profile.features for profile in profiles], axis=0)
    labels, chosen = cut_tree(linkage(places, "ward"), count).ravel(), list[Profile]()
    for label in np.argsort(np.bincount(labels), kind="stable"):  # small groups have the least choice of origins
        rows, taken = np.flatnonzero(labels == label).tolist(), {profile.origin for profile in chosen}
        distances = np.linalg.norm(places - places[rows].mean(axis=0), axis=1)
        chosen.append(profiles[min(rows, key=lambda row: (profiles[row].origin in taken, distances[row]))])
    return [profile.name for profile in chosen]


def representatives(profiles: Sequence[Profile], count: int) -> list[str]:
    """Alternate tight and loose days, from the smallest to the largest."""
    tight = _tight_names(profiles)
    unused = sorted(profiles, key=lambda profile: (profile.size, digest_of(profile.name)))  # no name is favoured
    count = min(count, len(unused))
    sizes = [unused[int((step + 0.5) * len(unused) / count)].size for step in range(count)]
    chosen: list[Profile] = []
    for step, size in enumerate(sizes):
        taken = {profile.origin for profile in chosen}
        want_tight = step % 2 == 0
        best = min(unused, key=lambda p: (p.origin in taken, (p.name in tight) != want_tight, abs(p.size - size)))
        chosen.append(best)
        unused.remove(best)
    return [profile.name for profile in chosen]


def _tight_names(profiles: Sequence[Profile]) -> set[str]:
    """A day is tight if its name says so; else if it has less room than its twins; else than half of the days."""
    rooms = defaultdict(set)
    for profile in profiles:
        rooms[profile.origin].add(profile.room)
    by_room = sorted(profiles, key=lambda profile: profile.room)
    tight = set()
    for rank, profile in enumerate(by_room):
        words, twins = set(re.findall("[a-z]+", profile.name.lower())), rooms[profile.origin]
        if words & {"tight", "loose"}:
            is_tight = "tight" in words
        else:
            is_tight = profile.room == min(twins) if len(twins) > 1 else rank < len(by_room) / 2
        if is_tight:
            tight.add(profile.name)
    return tight


def describe_days(study: Study, names: Sequence[str]) -> tuple[list[list[float]], list[float | None]]:
    """A few features of each day, the target's own or else the user's, and any cost to measure its runs against."""
    surveys = [study.target.survey(study.instance(name), study.content) for name in names]
    features, references = [list(values.values()) for values, _ in surveys], [reference for _, reference in surveys]
    if all(features):
        return features, references
    # The position tells days apart even where the user's features do not.
    columns = np.arange(len(names), dtype=float)[:, None]
    if (table := study.features()) is not None:
        varying = table.loc[list(names)].loc[:, lambda frame: frame.nunique() > 1]
        ranks = varying.rank().fillna(0).to_numpy()  # trees need only the order, and ranks cannot overflow
        columns = np.hstack([columns, ranks[:, :_MOST_FEATURES]])
    return columns.tolist(), references
