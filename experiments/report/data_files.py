"""summary.json and predictions.csv: the results for scripts. Costs are in the measure's own direction."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from features.table import write_table
from portfolio.evaluation.comparison import CORRECTED, PRESOLVED, SELECTOR, SINGLE_BEST, VIRTUAL_BEST, Contender
from portfolio.evaluation.evaluate import Evaluation

FORMAT = "gcsched-summary"
VERSION = 1

_KEYS = {
    SELECTOR: "selector",
    SINGLE_BEST: "single_best",
    PRESOLVED: "single_best_with_presolver",
    VIRTUAL_BEST: "virtual_best",
    CORRECTED: "corrected_virtual_best",
}


def summary(evaluation: Evaluation) -> dict[str, Any]:
    """The content of summary.json."""
    scenario = evaluation.scenario
    comparison = evaluation.comparison
    verdict = evaluation.verdict
    measure = scenario.measure
    contenders = comparison.contenders

    def signed(cost: float) -> float:
        return measure.sign * float(cost) + 0.0

    def details(contender: Contender) -> dict[str, Any]:
        cost = contender.cost
        ratio = {"ratio": measure.show(cost.value)} if measure.kind == "log_ratio" else {}
        return {
            "cost": signed(cost.value),
            "interval": sorted((signed(cost.low), signed(cost.high))),
            **ratio,
            "gain": contender.gain.value,
            "gain_interval": [contender.gain.low, contender.gain.high],
            "p_value": contender.p_value,
        }

    def described(label: str) -> dict[str, Any]:
        times = comparison.runtimes.get(label)
        return details(contenders[label]) | (times._asdict() if times else {})

    main = {key: contenders[label] for label, key in _KEYS.items() if label in contenders}
    gap = comparison.gap_closed
    return {
        "format": FORMAT,
        "version": VERSION,
        "scenario": scenario.name,
        "folds": evaluation.n_folds,
        "instances": comparison.instances,
        "origins": comparison.origins,
        "measure": asdict(measure),
        "cost": {key: signed(contender.cost.value) for key, contender in main.items()},
        "gap_closed": evaluation.gap_closed,
        "gap_closed_interval": gap and [gap.low, gap.high],
        "excess_removed": comparison.excess_removed and asdict(comparison.excess_removed),
        "verdict": asdict(verdict),
        "against_single_best": {key: described(label) for label, key in _KEYS.items() if label in contenders},
        "baselines": {label: described(label) for label in contenders if label not in _KEYS},
        "best_in_hindsight": {"name": comparison.hindsight[0], "cost": signed(comparison.hindsight[1])},
        "feature_sets": {name: details(contender) for name, contender in comparison.feature_sets.items()},
        "selector": {
            "name": evaluation.selector,
            "seed": evaluation.seed,
            "folds_fallen_back": evaluation.fallbacks,
            "presolver_seconds": evaluation.presolver_seconds,
        },
        "portfolio": [asdict(member) | {"cost": signed(member.cost)} for member in evaluation.portfolio],
        "cost_by_size": {
            "selector": [signed(cost) for cost in evaluation.selector_by_size],
            "virtual_best": [signed(cost) for cost in evaluation.virtual_best_by_size],
        },
        "side_by_side": [
            {"picks": picks, "over_fewer": details(fewer), "over_rerun": rerun and details(rerun)}
            for picks, fewer, rerun in evaluation.depths
        ],
        "feature_importance": dict(sorted(evaluation.importances.items(), key=lambda item: -item[1])),
    }


def write_predictions(evaluation: Evaluation, path: Path) -> None:
    """Write a row for each held-out instance, with what the selector was charged."""
    scenario = evaluation.scenario
    instances = [scenario.instances[row] for row in evaluation.tested]
    selected = [scenario.algorithms[pick] for pick in evaluation.picks[SELECTOR]]
    costs = scenario.measure.sign * evaluation.costs[SELECTOR] + 0.0
    rows = zip(instances, evaluation.fold.tolist(), selected, costs.tolist(), strict=True)
    write_table(path, ["instance", "fold", "selected", "cost"], rows)
