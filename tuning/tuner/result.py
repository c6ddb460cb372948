"""What tuning has found, read from a study."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import fmean
from typing import Any

from gcsched.config import Config
from gcsched.support.files import write_json
from tuning.runs import config_id
from tuning.study.study import Study
from tuning.tuner.record import TuningRecord
from tuning.tuner.scoring import Scorer, cost_ratio, raced_runs, rank_points

INCUMBENT_FILE = "incumbent.json"
_MOST_CANDIDATES = 30


@dataclass(frozen=True)
class TuningResult:
    """The tuned configuration, and others worth a place in a portfolio.

    `incumbents` has the winner of each round, and `candidates` starts with them. `ratio` compares the incumbent's
    cost with the default's on the tuning `days`, which flatters it; it is None if they never met.
    """

    incumbent: Config
    incumbents: list[Config]
    candidates: list[Config]
    default: Config
    ratio: float | None
    space: str
    cutoff: float
    trials: int
    days: list[str]


def tuning_days(study: Study) -> list[str]:
    """Every instance that this study has ever tuned on. Their origins must stay out of test folds."""
    names = {entry.name for entry in study.instances()}
    return [day for day in study.get("tuning.days", []) if day in names]


def tuning_result(study: Study) -> TuningResult | None:
    """The result so far. None if there is none for the present solver, cutoff and days."""
    record = TuningRecord.current(study)
    if record is None or not record.incumbents:
        return None
    trials = Scorer(study, record).trials
    failed = {config_id(trial.point) for trial, _, _ in trials if not trial.ok}
    scored = [(trial.point, day, score) for trial, day, score in trials if config_id(trial.point) not in failed]
    incumbents = [study.canonical(point) for point in record.incumbents]
    candidates = distinct([*incumbents, *map(study.canonical, _good_and_diverse(scored))])
    return TuningResult(
        incumbent=incumbents[0],
        incumbents=incumbents,
        candidates=candidates[: max(_MOST_CANDIDATES, len(incumbents))],
        default=study.canonical(record.default),
        ratio=ratio_to_default(study, record, record.incumbents[0]),
        space=record.space_name,
        cutoff=record.cutoff,
        trials=len(trials),
        days=record.days,
    )


def tuning_finds(study: Study) -> TuningResult | None:
    """The result even if the solver has changed since: its configurations are still the best candidates known."""
    record = TuningRecord.load(study)
    return tuning_result(study.as_of(record.version)) if record else None


def ratio_to_default(study: Study, record: TuningRecord, point: Config) -> float | None:
    """The cost of `point` against the default's, over the race's heats that both have completed."""
    heats = zip(raced_runs(study, record, point), raced_runs(study, record, record.default), strict=False)
    return cost_ratio(study, ((a.cost, b.cost) for ours, theirs in heats for a, b in zip(ours, theirs, strict=True)))


def distinct(points: Iterable[Config]) -> list[Config]:
    """`points` without repeats, in order."""
    return list({config_id(point): point for point in points}.values())


def describe_point(point: Mapping[str, Any]) -> str:
    """A configuration on one line."""
    return " ".join(f"{k}={value:.4g}" if isinstance(value, float) else f"{k}={value}" for k, value in point.items())


def write_incumbent(study: Study, record: TuningRecord) -> None:
    """Write `incumbent.json`, which `--config` accepts, with the settings that it was tuned under."""
    configs = [study.canonical(point) for point in record.incumbents]
    content = {
        "format": "gcsched-config",
        "version": 1,
        "name": "incumbent",
        "config": configs[0],
        "raced": bool(record.winners),
        "rounds": configs,
        "space": record.space_name,
        "cutoff": record.cutoff,
        "solver_version": record.version,
        "instances": record.days,
    }
    write_json(study.folder / INCUMBENT_FILE, content)


def _good_and_diverse(scored: Sequence[tuple[Config, str, float]]) -> list[Config]:
    """In turn: the best overall, the best on one day, and the good one least like those before it."""
    ranked = rank_points(scored)
    good = ranked[: min(max(len(ranked) // 5, _MOST_CANDIDATES), 300)]
    turns = zip_longest(good[:_MOST_CANDIDATES], _specialists(scored), _far_apart(good))
    return [point for turn in turns for point in turn if point is not None]


def _specialists(scored: Sequence[tuple[Config, str, float]]) -> list[Config]:
    points = {config_id(point): point for point, _, _ in scored}
    scores: defaultdict[str, defaultdict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for point, day, score in scored:
        scores[day][config_id(point)].append(score)
    return [points[min(on_day, key=lambda key: fmean(on_day[key]))] for on_day in scores.values()]


def _far_apart(points: Sequence[Config]) -> Iterator[Config]:
    """Farthest-first order, where a number's distance is the gap between its ranks."""
    numbers = defaultdict(set)
    for point in points:
        for name, value in point.items():
            if isinstance(value, int | float):
                numbers[name].add(value)
    ranks = {name: {v: i / len(values) for i, v in enumerate(sorted(values))} for name, values in numbers.items()}

    def gap(name: str, a: Any, b: Any) -> float:
        scale = ranks.get(name, {})
        return abs(scale[a] - scale[b]) if a in scale and b in scale else float(a != b)

    nearest, latest = dict.fromkeys(range(1, len(points)), float("inf")), 0
    for _ in range(min(len(nearest), _MOST_CANDIDATES)):
        for index in nearest:
            a, b = points[index], points[latest]
            nearest[index] = min(nearest[index], sum(gap(name, a.get(name), b.get(name)) for name in {**a, **b}))
        latest = max(nearest, key=nearest.__getitem__)
        del nearest[latest]
        yield points[latest]
