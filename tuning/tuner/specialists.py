"""Ways to find configurations that suit some of the tuning days, for a portfolio to choose among."""

from collections import defaultdict
from collections.abc import Callable
from statistics import fmean, quantiles
from typing import NamedTuple

import numpy as np

from gcsched.config import Config
from tuning.spaces.files import space_from_json
from tuning.tuner.record import TuningRecord
from tuning.tuner.regions import region_count, regions
from tuning.tuner.result import distinct
from tuning.tuner.scoring import Scorer, Trial

FOR_EACH_REGION = 2
_HOPELESS = 0.3
"""The forest need not tell apart runs that are this much worse than a day's good ones."""


class Way(NamedTuple):
    """How tuning looks for specialists, once it has its incumbent.

    `focus` gives the days of the next search for some, or none when it has no more; those searches get half of the
    budget. `propose` names some for each region without any run. Trials take `haste` times less than the cutoff.
    """

    focus: Callable[[TuningRecord, Scorer], list[str]] | None = None
    propose: Callable[[TuningRecord, Scorer], list[list[Config]]] | None = None
    haste: float = 1.0


def next_cluster(record: TuningRecord, scorer: Scorer) -> list[str]:
    """Each group of similar days in turn."""
    return next(iter(regions(record)[len(record.specialists) :]), [])


def worst_served(record: TuningRecord, scorer: Scorer) -> list[str]:
    """The days on which the incumbents and the specialists so far are furthest behind the good trials."""
    portfolio = [*record.members, *(found[0] for found in record.specialists if found)]
    good, served = _good_scores(scorer.trials), dict.fromkeys(record.days, np.inf)
    for point in portfolio:
        own = defaultdict(list)
        for day, score in zip(record.days, scorer.race_scores(point), strict=False):
            own[day].append(score)
        for trial in scorer.trials:
            if trial.point == point:
                own[trial.day].append(trial.score)
        served |= {day: min(served[day], fmean(scores)) for day, scores in own.items()}
    behind = sorted(record.days, key=lambda day: good.get(day, served[day]) - served[day])
    return behind[: len(record.days) // region_count(record)]


def best_by_model(record: TuningRecord, scorer: Scorer) -> list[list[Config]]:
    """For each group of similar days, the tried configurations that SMAC's forest expects most of there."""
    from tuning.smac.adapter import Surrogate

    good, failed = _good_scores(scorer.trials), [trial.point for trial in scorer.trials if not trial.ok]
    known = [record.default, *record.members, *failed]
    points = [point for point in distinct(trial.point for trial in scorer.trials) if point not in known]
    if not points or not (groups := regions(record)):
        return []
    scored = [(trial.point, trial.day, min(trial.score - good[trial.day], _HOPELESS)) for trial in scorer.trials]
    forest = Surrogate(space_from_json(record.space_json), dict(zip(record.days, record.features, strict=True)), scored)
    vectors = np.array([forest.vector(point) for point in points])
    ranked = (np.argsort(forest.predict(vectors, days), kind="stable") for days in groups)
    return [[points[index] for index in order[:FOR_EACH_REGION]] for order in ranked]


def _good_scores(trials: list[Trial]) -> dict[str, float]:
    """Each day's lower quartile, which one lucky run cannot move."""
    by_day = defaultdict(list)
    for trial in trials:
        by_day[trial.day].append(trial.score)
    return {day: quantiles(own, method="inclusive")[0] if own[1:] else own[0] for day, own in by_day.items()}


WAYS = {
    "plain": Way(),
    "model": Way(propose=best_by_model),
    "clusters": Way(focus=next_cluster),
    "worst-served": Way(focus=worst_served),
    "short cutoff": Way(propose=best_by_model, haste=4.0),
}
USUAL_WAY = WAYS["model"]
"""For the built-in solver. A user's own has no features that its days could be grouped by, and is tuned plainly."""
