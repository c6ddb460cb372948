"""Scores that are comparable across days whose costs differ by orders of magnitude. Lower is better."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from gcsched.config import Config
from tuning.runs import TIME_WEIGHT, Run, RunRequest, config_id
from tuning.study.ledger import Trial
from tuning.study.study import Study
from tuning.tuner.record import TuningRecord

RACE_SEEDS = 6
_FAILURE = 5.0
_LEAK = 0.05


class Scorer:
    """Turns runs on the tuning days into log((cost + offset) / (reference + offset)).

    A day's reference is its greedy cost, or for a user's solver the first result on it. Runs that reach 0 are
    told apart by when they did.
    """

    def __init__(self, study: Study, record: TuningRecord) -> None:
        self._study = study
        self._record = record
        self._references = dict(zip(record.days, record.references, strict=True))
        self._days = dict(zip(record.digests, record.days, strict=True))
        self.trials: list[tuple[Trial, str, float]] = []
        """The search's trials so far, oldest first, each with its day and its score."""
        for trial in study.ledger.trials(record.key):
            day = self._days[trial.digest]
            self.trials.append((trial, day, self._score(day, trial.ok, trial.cost, trial.found_at)))

    def add(self, point: Config, run: Run) -> float:
        """Take in a new trial and return its score."""
        digest, score = self._study.instance(run.instance).digest, self.of(run)
        trial = Trial(point, digest, run.seed, run.ok, run.cost, run.trace[-1][0] if run.ok else 0.0)
        self.trials.append((trial, run.instance, score))
        return score

    def of(self, run: Run) -> float:
        """The score of one run."""
        return self._score(run.instance, run.ok, run.cost, run.trace[-1][0] if run.ok else 0.0)

    def _score(self, day: str, ok: bool, cost: float, found_at: float) -> float:
        if (reference := self._references[day]) is None:
            if not ok:
                return _FAILURE
            reference = self._references[day] = cost
        score = math.log((cost + self._study.offset) / (reference + self._study.offset))
        if not ok:
            return max(score, _FAILURE)
        return score - TIME_WEIGHT * (1 - min(found_at / self._record.cutoff, 1)) if cost == 0 else score

    def race_scores(self, point: Config) -> list[float]:
        """The mean score on each day over the seeds for which `point` has been raced on all days; empty if none."""
        by_seed = [[self.of(run) for run in runs] for runs in raced_runs(self._study, self._record, point)]
        return [fmean(scores) for scores in zip(*by_seed, strict=True)]


class Objective:
    """What a round minimises: the score itself, or as in Hydra the better of it and the portfolio's on that day."""

    def __init__(self, scorer: Scorer, record: TuningRecord) -> None:
        raced = [scores for member in record.members if (scores := scorer.race_scores(member))]
        self._portfolio = dict(zip(record.days, map(min, zip(*raced, strict=True)), strict=False))

    def __call__(self, day: str, score: float) -> float:
        """A little of any excess leaks through: SMAC drops a challenger that ties, and could learn nothing from it."""
        excess = max(score - self._portfolio.get(day, math.inf), 0.0)
        return score - (1 - _LEAK) * excess


def race_requests(record: TuningRecord, point: Config, seed: int) -> list[RunRequest]:
    """One run of `point` on each tuning day."""
    return [RunRequest(point, day, seed, record.cutoff) for day in record.days]


def raced_runs(study: Study, record: TuningRecord, point: Config) -> Iterator[list[Run]]:
    """For each of the race's seeds in turn, while it is complete, the runs of `point` on the tuning days."""
    for seed in range(RACE_SEEDS):
        runs = [run for request in race_requests(record, point, seed) if (run := study.find(request))]
        if len(runs) < len(record.days):
            return
        yield runs


def cost_ratio(study: Study, pairs: Iterable[tuple[float, float]]) -> float | None:
    """The geometric mean of (a + offset) / (b + offset) over pairs of costs, or None if there are none."""
    logs = [math.log((a + study.offset) / (b + study.offset)) for a, b in pairs]
    return math.exp(fmean(logs)) if logs else None


def rank_points(scored: Sequence[tuple[Config, str, float]]) -> list[Config]:
    """The configurations in (point, day, score) triples, best first, where a few lucky runs count for little.

    Each is measured against the most raced configuration on the same days, plus one standard error.
    """
    points: dict[str, Config] = {}
    scores: defaultdict[str, list[tuple[str, float]]] = defaultdict(list)
    for point, day, score in scored:
        points[key := config_id(point)] = point
        scores[key].append((day, score))
    level: dict[str, float] = {}
    for runs in sorted(scores.values(), key=len, reverse=True):
        for day in {day for day, _ in runs} - level.keys():
            level[day] = fmean(score for other, score in runs if other == day)
    gaps = {key: [score - level[day] for day, score in runs] for key, runs in scores.items()}
    means = {key: fmean(values) for key, values in gaps.items()}
    squares = sum((gap - means[key]) ** 2 for key, values in gaps.items() for gap in values)
    spread = math.sqrt(squares / max(len(scored) - len(gaps), 1))
    return [points[key] for key in sorted(gaps, key=lambda key: means[key] + spread / math.sqrt(len(gaps[key])))]
