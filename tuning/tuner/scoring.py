"""Scores that are comparable across instances whose costs differ by orders of magnitude. Lower is better."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import islice
from statistics import fmean
from typing import NamedTuple

from gcsched.config import Config
from tuning.objectives.objective import FinishedRun
from tuning.runs import ANSWERED, Run, RunRequest, Status, config_id
from tuning.study.study import Study
from tuning.tuner.tuning_record import TuningRecord

RACE_SEEDS = 6
_LEAK = 0.05


class Trial(NamedTuple):
    """A run as tuning sees it. `point` holds the values in the space, and `ok` says that it did not fail.

    A capped run was stopped after `capped_at` seconds. It gets the score of a run that found nothing, so that capping
    can never make a configuration look better than it is.
    """

    point: Config
    instance: str
    seed: int
    ok: bool
    score: float
    capped_at: float | None = None


class Scorer:
    """Turns a search's runs into trials, with the objective's scores.

    An instance's reference cost is that of its greedy schedule, or for any other solver the first result on it.
    """

    def __init__(self, study: Study, record: TuningRecord) -> None:
        self._study = study
        self._record = record
        self.objective = study.objective
        self._references = dict(zip(record.instances, record.references, strict=True))
        self.trials: list[Trial] = []
        """The search's trials so far, oldest first."""
        self.reload()

    def reload(self) -> None:
        """Score the stored trials, on the study's present scale."""
        instances = dict(zip(self._record.digests, self._record.instances, strict=True))
        stored = self._study.history.trials(self._record.key)
        self.trials = [self._trial(t.point, instances[t.digest], *t[2:]) for t in stored]

    def on(self, record: TuningRecord) -> "Scorer":
        """Return a scorer with the same references, for a race on this record's instances."""
        view = copy(self)
        view._record = record
        return view

    def trial_of(self, point: Config, run: Run) -> Trial:
        """One run of `point`."""
        found_at = run.trace[-1][0] if run.ok else 0.0
        return self._trial(point, run.instance, run.seed, run.status, run.cost, found_at, run.optimal)

    def of(self, run: Run) -> float:
        """The score of one run."""
        return self.trial_of(run.config, run).score

    def rules_out(self, point: Config) -> bool:
        """Whether `point` has given a wrong answer or has an unsafe setting. All its runs then count as failed."""
        answers = self._study.answers
        return bool(answers.wrong or answers.unsafe) and answers.rules_out(self._study.canonical(point))

    def _trial(
        self, point: Config, instance: str, seed: int, status: Status, cost: float, found_at: float, optimal: bool
    ) -> Trial:
        study = self._study
        cutoff = self._record.cutoff
        if self.rules_out(point):
            status = "wrong"
            cost = study.history.penalty(study.instance(instance).digest, cutoff)
        if status == "ok" and self._references[instance] is None:
            self._references[instance] = cost
        is_optimal = (cost == 0 and not study.is_signed) or (optimal and study.spec.kind == "ready")
        offset = self._record.offsets.get(instance, study.offset)
        outcome = FinishedRun(status, cost, found_at, is_optimal, cutoff)
        score = study.objective.score(outcome, self._references[instance], offset)
        capped_at = study.objective.seconds_to_exceed(cost, cutoff) if status == "capped" else None
        return Trial(point, instance, seed, status in ANSWERED, score, capped_at)

    @property
    def stages(self) -> int:
        """The most stages that a race may have. Each stage takes one seed."""
        return 1 if self._study.spec.rules.deterministic else RACE_SEEDS

    def race_scores(self, point: Config, stages: int | None = None) -> list[float]:
        """Return each instance's mean score over the race's first `stages`, or nothing if `point` lacks any of them.

        With no `stages`, all that `point` has completed count.
        """
        by_seed = [list(map(self.of, runs)) for runs in islice(raced_runs(self._study, self._record, point), stages)]
        return [fmean(scores) for scores in zip(*by_seed, strict=True)] if stages in (None, len(by_seed)) else []

    def paired_scores(self, one: Config, other: Config) -> list[tuple[float, float]]:
        """Return both configurations' race scores by instance, if need be from a first stage that was cut short."""
        if pairs := list(zip(self.race_scores(one), self.race_scores(other), strict=False)):
            return pairs
        return [(self.of(a), self.of(b)) for a, b in first_stage_pairs(self._study, self._record, one, other)]


class MarginalCost:
    """What a round minimises: the score itself, or as in Hydra the better of it and the portfolio's."""

    def __init__(self, scorer: Scorer, record: TuningRecord) -> None:
        raced = [scores for member in record.members if (scores := scorer.race_scores(member))]
        self._portfolio = dict(zip(record.instances, map(min, zip(*raced, strict=True)), strict=False))

    def __call__(self, instance: str, score: float) -> float:
        """Return the score, with only a small share of any excess over the portfolio's score on the instance.

        Without that share most challengers would tie, and SMAC learns nothing from a tie.
        """
        excess = max(score - self._portfolio.get(instance, math.inf), 0.0)
        return score - (1 - _LEAK) * excess


def race_requests(record: TuningRecord, point: Config, seed: int) -> list[RunRequest]:
    """One run of `point` on each tuning instance."""
    return [RunRequest(point, instance, seed, record.cutoff) for instance in record.instances]


def raced_runs(study: Study, record: TuningRecord, point: Config) -> Iterator[list[Run]]:
    """For each of the race's seeds in turn, while it is complete, the runs of `point` on the tuning instances."""
    for seed in range(RACE_SEEDS):
        runs = [run for request in race_requests(record, point, seed) if (run := study.find(request))]
        if len(runs) < len(record.instances):
            return
        yield runs


def raced_pairs(study: Study, record: TuningRecord, point: Config, stages: int | None = None) -> list[tuple[Run, Run]]:
    """The runs of `point` with the default's, over the first `stages` that both have completed."""
    both = zip(raced_runs(study, record, point), raced_runs(study, record, record.default), strict=False)
    return [pair for ours, theirs in islice(both, stages) for pair in zip(ours, theirs, strict=True)]


def first_stage_pairs(study: Study, record: TuningRecord, one: Config, other: Config) -> list[tuple[Run, Run]]:
    """Return both configurations' runs of the first stage, if they share more than half of its instances."""
    runs = zip(*(map(study.find, race_requests(record, point, 0)) for point in (one, other)), strict=True)
    pairs = [(a, b) for a, b in runs if a and b]
    return pairs if 2 * len(pairs) > len(record.instances) else []


def ratio_of(study: Study, record: TuningRecord, pairs: Sequence[tuple[Run, Run]]) -> float:
    """The first runs' cost against the second's, below 1 if better."""
    offsets = (record.offsets.get(own.instance, study.offset) for own, _ in pairs)
    return study.objective.ratio((a.cost, b.cost, offset) for (a, b), offset in zip(pairs, offsets, strict=True))


def ratio_to_default(study: Study, record: TuningRecord, point: Config, stages: int | None = None) -> float | None:
    """Return the cost of `point` over the default's in the race, or None if they have no stage in common."""
    return ratio_of(study, record, pairs) if (pairs := raced_pairs(study, record, point, stages)) else None


def rank_points(trials: Sequence[Trial]) -> list[Config]:
    """The configurations of these trials, best first, where a few lucky runs count for little.

    Each is measured against the most raced configuration on the same instances, plus one standard error.
    """
    points: dict[str, Config] = {}
    scores: defaultdict[str, list[tuple[str, float]]] = defaultdict(list)
    for point, instance, _, _, score, _ in trials:
        points[key := config_id(point)] = point
        scores[key].append((instance, score))
    level: dict[str, float] = {}
    for runs in sorted(scores.values(), key=len, reverse=True):
        for instance in {instance for instance, _ in runs} - level.keys():
            level[instance] = fmean(score for other, score in runs if other == instance)
    gaps = {key: [score - level[instance] for instance, score in runs] for key, runs in scores.items()}
    means = {key: fmean(values) for key, values in gaps.items()}
    squares = sum((gap - means[key]) ** 2 for key, values in gaps.items() for gap in values)
    spread = math.sqrt(squares / max(len(trials) - len(gaps), 1))
    return [points[key] for key in sorted(gaps, key=lambda key: means[key] + spread / math.sqrt(len(gaps[key])))]
