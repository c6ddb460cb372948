"""What tuning has found, read from a study."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from statistics import fmean
from typing import Any

from gcsched.config import FILE_HEADER, Config
from gcsched.support.files import write_json
from tuning.runs import SPARE_SEEDS, config_id
from tuning.study.hand_over import hand_over
from tuning.study.study import Study
from tuning.tuner.scoring import Scorer, Trial, rank_points, ratio_to_default
from tuning.tuner.tuning_record import TuningRecord

INCUMBENT_FILE = "incumbent.json"
_MOST_CANDIDATES = 30
_MOST_OUTSIDERS = 3


@dataclass(frozen=True)
class TuningResult:
    """The tuned configuration, and others worth a place in a portfolio.

    `incumbents` has the winner of each round, and `candidates` starts with them and any specialists. `ratio` compares
    the incumbent's cost with the default's on the tuning instances (`days`), which flatters it; None if they never met,
    and below 1 if the incumbent is better. `summary` is what the command prints. `sources` says, by
    configuration id, which candidates SMAC did not propose: "initial" for the user's, "surrogate" for a model's.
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
    sources: dict[str, str]
    summary: str = field(default="", compare=False)


def tuning_origins(study: Study) -> set[str]:
    """The origin of every instance that this study has ever tuned on. They must stay out of test folds."""
    instances = set(study.get("tuning.days", []))
    return {entry.origin for entry in study.instances() if entry.name in instances}


def tuning_result(study: Study) -> TuningResult | None:
    """The result so far. None if there is none for the present solver, cutoff and instances."""
    record = TuningRecord.current(study)
    if record is None or not record.incumbents:
        return None
    trials = Scorer(study, record).trials
    failed = {config_id(trial.point) for trial in trials if not trial.ok}
    sound = [trial for trial in trials if config_id(trial.point) not in failed and trial.seed not in SPARE_SEEDS]
    incumbents = [study.canonical(point) for point in sound_incumbents(study, record)]
    outsiders = 0 if study.spec.profile(record.space_name).has_presets else _MOST_OUTSIDERS
    specialists = [point for turn in zip_longest(*record.specialists) for point in turn if point is not None]
    if specialists and not record.specialist_rounds:
        # Specialists must not crowd out SMAC's last incumbent, which may have lost the race only narrowly.
        replaced = [m["point"] for m in record.trajectory if m["round"] == 1 and m["point"] not in record.incumbents]
        specialists = [*(point for point in replaced[-1:] if config_id(point) not in failed), *specialists]
    finds = map(study.canonical, [*specialists, *_good_and_diverse(sound, outsiders)])
    candidates = distinct([*incumbents, *(config for config in finds if not study.answers.rules_out(config))])
    sources = {study.config_id(point): "surrogate" for point in record.recommended}
    sources |= {study.config_id(point): "initial" for point in record.initial}
    return TuningResult(
        incumbent=incumbents[0],
        incumbents=incumbents,
        candidates=candidates[: max(_MOST_CANDIDATES, len(incumbents))],
        default=study.canonical(record.default),
        ratio=ratio_to_default(study, record, sound_incumbents(study, record)[0]),
        space=record.space_name,
        cutoff=record.cutoff,
        trials=len(trials),
        days=record.instances,
        sources=sources,
    )


def sound_incumbents(study: Study, record: TuningRecord) -> list[Config]:
    """Return the incumbents that have given no wrong answer.

    If the first has, the best other finalist takes its place, or else the default.
    """
    study.answers.update()
    sound = [point for point in record.incumbents if not study.answers.rules_out(study.canonical(point))]
    if sound[:1] == record.incumbents[:1]:
        return sound
    others = (point for point in record.runners_up if not study.answers.rules_out(study.canonical(point)))
    return distinct([next(others, record.default), *sound])


def tuning_finds(study: Study) -> TuningResult | None:
    """The result even if the solver has changed since: its configurations are still the best candidates known."""
    record = TuningRecord.load(study)
    return tuning_result(study.as_of(record.version)) if record else None


def distinct(points: Iterable[Config]) -> list[Config]:
    """`points` without repeats, in order."""
    return list({config_id(point): point for point in points}.values())


def write_incumbent(study: Study, record: TuningRecord) -> None:
    """Write `incumbent.json`, which `--config` accepts, with the settings that it was tuned under."""
    configs = [study.canonical(point) for point in sound_incumbents(study, record)]
    content = {
        **FILE_HEADER,
        "name": "incumbent",
        **hand_over(study, "incumbent", configs[0]),
        "raced": bool(record.winners) and record.raced,
        "rounds": configs,
        "space": record.space_name,
        "cutoff": record.cutoff,
        "solver_version": record.version,
        "instances": record.instances,
    }
    write_json(study.folder / INCUMBENT_FILE, content)


def _good_and_diverse(trials: Sequence[Trial], outsiders: int) -> list[Config]:
    """Return candidates from four lists in turn: best overall, best on one instance, most diverse, and outsiders."""
    ranked = rank_points(trials)
    good = ranked[: min(max(len(ranked) // 5, _MOST_CANDIDATES), 300)]
    turns = zip_longest(
        good[:_MOST_CANDIDATES],
        _instance_winners(trials),
        _far_apart(good),
        islice(_outsiders(ranked, len(good)), outsiders),
    )
    return [point for turn in turns for point in turn if point is not None]


def _outsiders(ranked: Sequence[Config], good: int) -> Iterator[Config]:
    """Yield the best configuration with each categorical value that none of the first `good` ones has."""
    made: set[tuple[str, str]] = set()
    for rank, point in enumerate(ranked):
        choices = {(name, value) for name, value in point.items() if isinstance(value, str)}
        if rank >= good and not choices <= made:
            yield point
        made |= choices


def _instance_winners(trials: Sequence[Trial]) -> list[Config]:
    points = {config_id(point): point for point, *_ in trials}
    scores: defaultdict[str, defaultdict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for point, instance, _, _, score, _ in trials:
        scores[instance][config_id(point)].append(score)
    return [points[min(on_instance, key=lambda key: fmean(on_instance[key]))] for on_instance in scores.values()]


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

    nearest = dict.fromkeys(range(1, len(points)), float("inf"))
    latest = 0
    for _ in range(min(len(nearest), _MOST_CANDIDATES)):
        for index in nearest:
            a = points[index]
            b = points[latest]
            nearest[index] = min(nearest[index], sum(gap(name, a.get(name), b.get(name)) for name in {**a, **b}))
        latest = max(nearest, key=nearest.__getitem__)
        del nearest[latest]
        yield points[latest]
