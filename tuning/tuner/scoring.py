"""Scores that are comparable across instances whose costs differ by orders of magnitude. Lower is better."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest
from statistics import fmean
from typing import NamedTuple

from gcsched.config import Config
from tuning.objectives.objective import FinishedRun
from tuning.objectives.timed import TimedObjective
from tuning.runs import ANSWERED, Run, RunRequest, Status, config_id
from tuning.study.study import Study
from tuning.tuner.tuning_record import TuningRecord, distinct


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
        self._references = dict(zip(record.instances, record.references, strict=True))
        self._offsets = {instance: record.offsets.get(instance) for instance in record.instances}

    @cached_property
    def trials(self) -> list[Trial]:
        """The search's trials so far, oldest first."""
        instances = dict(zip(self._record.digests, self._record.instances, strict=True))
        stored = self._study.history.trials(self._record.key)
        return [self._trial(trial.point, instances[trial.digest], *trial[2:]) for trial in stored]

    def reload(self) -> None:
        """Read the trials from the store again when they are next needed, and score them on the present scale."""
        vars(self).pop("trials", None)

    def trial_of(self, point: Config, run: Run) -> Trial:
        """One run of `point`."""
        found_at = run.trace[-1][0] if run.ok else 0.0
        return self._trial(point, run.instance, run.seed, run.status, run.cost, found_at, run.optimal)

    def of(self, run: Run) -> float:
        """The score of one run."""
        return self.trial_of(run.config, run).score

    def estimate(self, run: Run) -> float:
        """Return the run's score, or for a capped run a guess at the score that it would have had."""
        trial = self.trial_of(run.config, run)
        objective = self._study.objective
        if trial.capped_at is None or not isinstance(objective, TimedObjective):
            return trial.score
        return objective.estimate(trial.capped_at, run.cutoff)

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
        if status == "ok" and self._references.get(instance) is None:
            self._references[instance] = cost
        is_optimal = (cost == 0 and not study.is_signed) or (optimal and study.spec.kind == "ready")
        if instance not in self._offsets:
            self._offsets[instance] = study.offsets_of([study.instance(instance)]).get(instance)
        offset = self._offsets[instance] or study.offset
        outcome = FinishedRun(status, cost, found_at, is_optimal, cutoff)
        score = study.objective.score(outcome, self._references.get(instance), offset)
        capped_at = study.objective.seconds_to_exceed(cost, cutoff) if status == "capped" else None
        return Trial(point, instance, seed, status in ANSWERED, score, capped_at)


def find_runs(study: Study, record: TuningRecord, points: Sequence[Config], instance: str, seed: int) -> list[Run]:
    """Return the stored whole runs of those of these configurations that have one."""
    requests = (RunRequest(point, instance, seed, record.cutoff) for point in points)
    return [run for run in map(study.find, requests) if run is not None]


def ratio_of(study: Study, record: TuningRecord, pairs: Sequence[tuple[Run, Run]]) -> float:
    """Return the first runs' cost over the second's, which is below 1 if the first are better."""
    others = {own.instance for own, _ in pairs}.difference(record.instances)
    offsets = record.offsets | study.offsets_of(map(study.instance, others))
    return study.objective.ratio((a.cost, b.cost, offsets.get(a.instance, study.offset)) for a, b in pairs)


def promising_points(trials: Sequence[Trial]) -> list[Config]:
    """Return tried configurations that never failed: in turn the best overall, and the best on one instance.

    A third turn goes to the best with a choice that no better one makes, as it may suit instances that tuning lacked.
    """
    failed = {config_id(trial.point) for trial in trials if not trial.ok}
    sound = [trial for trial in trials if config_id(trial.point) not in failed]
    ranked = rank_points(sound)
    return interleaved(ranked, _instance_winners(sound), _with_new_choices(ranked))


def interleaved(*lists: Sequence[Config]) -> list[Config]:
    """Return the first of each list, then the second of each, and so on, without repeats."""
    return distinct(point for turn in zip_longest(*lists) for point in turn if point is not None)


def _with_new_choices(ranked: Sequence[Config]) -> list[Config]:
    made: set[tuple[str, str]] = set()
    found = []
    for point in ranked:
        choices = {(name, value) for name, value in point.items() if isinstance(value, str)}
        if not choices <= made:
            found.append(point)
        made |= choices
    return found


def _instance_winners(trials: Sequence[Trial]) -> list[Config]:
    points = {config_id(trial.point): trial.point for trial in trials}
    scores: defaultdict[str, defaultdict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        scores[trial.instance][config_id(trial.point)].append(trial.score)
    return [points[min(on_instance, key=lambda key: fmean(on_instance[key]))] for on_instance in scores.values()]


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
