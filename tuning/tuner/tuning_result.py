"""What tuning has found, read from a study."""

from dataclasses import dataclass, field

from gcsched.config import FILE_HEADER, Config
from gcsched.support.files import write_json
from tuning.study.hand_over import hand_over
from tuning.study.study import Study
from tuning.tuner.confirmation import confirm
from tuning.tuner.scoring import Scorer, interleaved, promising_points
from tuning.tuner.tuning_record import TuningRecord, distinct

INCUMBENT_FILE = "incumbent.json"
_MOST_CANDIDATES = 30


@dataclass(frozen=True)
class TuningResult:
    """The tuned configuration, and others worth a place in a portfolio.

    Attributes:
        incumbent: Tuning's winner if further runs have confirmed that it beats the `default`, and otherwise that
            default.
        incumbents: The incumbent, and the winner of each further round.
        winners: The winner of each round, whether or not the first has beaten the default.
        candidates: The winners, then any specialists, and then other good configurations.
        default: The space's default, or the best of several solvers' defaults.
        ratio: The incumbent's cost over the default's on those runs, below 1 if better. None if they never met.
        days: The instances that were tuned on.
        sources: By configuration id, the candidates that SMAC did not propose: "initial" for the user's, and
            "surrogate" for the regression's.
        leading_defaults: The defaults that were not far behind on the tuning instances, the leader first.
        presets: The presets that suit the tuning instances, if tuning screened any.
        summary: What the command prints.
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
    winners: list[Config]
    leading_defaults: list[Config]
    presets: list[Config] | None = None
    summary: str = field(default="", compare=False)


def tuning_result(study: Study) -> TuningResult | None:
    """The result so far. None if there is none for the present solver, cutoff and instances."""
    record = TuningRecord.current(study)
    if record is None or not record.incumbents:
        return None
    trials = Scorer(study, record).trials
    confirmation = confirm(study, record)
    later_winners = _sound(study, record.incumbents[1:])
    winners = distinct([study.canonical(confirmation.challenger), *later_winners])
    promising = promising_points(trials)[: 2 * _MOST_CANDIDATES]
    others = _sound(study, [*record.winners, *interleaved(record.runners_up, promising)])
    sources = {study.config_id(point): "surrogate" for point in record.recommended}
    sources |= {study.config_id(point): "initial" for point in record.initial}
    ratio = confirmation.ratio
    incumbent = study.canonical(confirmation.incumbent)
    return TuningResult(
        incumbent=incumbent,
        incumbents=distinct([incumbent, *later_winners]),
        candidates=distinct([*winners, *others])[: max(_MOST_CANDIDATES, len(winners))],
        default=study.canonical(confirmation.default),
        ratio=ratio if ratio is None or confirmation.is_confirmed else 1.0,
        space=record.space_name,
        cutoff=record.cutoff,
        trials=len(trials),
        days=record.instances,
        sources=sources,
        winners=winners,
        presets=None if record.presets is None else [study.canonical(point) for point in record.presets],
        leading_defaults=[study.canonical(point) for point in record.defaults],
    )


def tuning_finds(study: Study) -> TuningResult | None:
    """The result even if the solver has changed since: its configurations are still the best candidates known."""
    record = TuningRecord.load(study)
    return tuning_result(study.as_of(record.version)) if record else None


def write_incumbent(study: Study, record: TuningRecord) -> None:
    """Write `incumbent.json`, which `--config` accepts, with the settings that it was tuned under."""
    configs = distinct([study.canonical(confirm(study, record).incumbent), *_sound(study, record.incumbents[1:])])
    content = {
        **FILE_HEADER,
        "name": "incumbent",
        **hand_over(study, "incumbent", configs[0]),
        "raced": bool(record.winners),
        "rounds": configs,
        "space": record.space_name,
        "cutoff": record.cutoff,
        "solver_version": record.version,
        "instances": record.instances,
    }
    write_json(study.folder / INCUMBENT_FILE, content)


def _sound(study: Study, points: list[Config]) -> list[Config]:
    """Return those that have given no wrong answer, in the form that their runs are stored under."""
    return [config for config in map(study.canonical, points) if not study.answers.rules_out(config)]
