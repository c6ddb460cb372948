"""The share of the gap from the published single best to the virtual best that selectors close on ASlib.

Every selector runs on the scenarios' own folds and pays for its features in the same way.
"""

import csv
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from typer import Option

from benchmarks.tables import header, row
from gcsched.errors import InputError, RunError
from gcsched.support.command import run
from portfolio.data.aslib import read_aslib
from portfolio.data.folds import assign_folds
from portfolio.data.scenario import Scenario, listed
from portfolio.evaluation.evaluate import evaluate
from portfolio.selectors.registry import SELECTOR_NAMES
from portfolio.training.charging import Charges, ShortRun

_ASF_PRESOLVER_SHARE = 0.1
_ASF_TREES = {"PairwiseClassifier": 30, "PairwiseRegressor": 30, "PerformanceModel": 50, "MultiClassClassifier": 100}


def ours(scenario: Scenario, seed: int, *, selector: str, presolver: bool | None = None) -> float:
    """The mean held-out cost of one of our selectors."""
    return float(evaluate(scenario, selector=selector, presolver=presolver, seed=seed).costs["selector"].mean())


def with_asf(scenario: Scenario, seed: int, *, selector: str, presolver: bool = False) -> float:
    """The mean held-out cost of one of asf's selectors. Missing features get the training median."""
    features = pd.DataFrame(scenario.features[:, scenario.columns_of()], index=list(scenario.instances))
    features = features.clip(-1e30, 1e30).rename(columns=str)
    costs = pd.DataFrame(scenario.costs, index=features.index, columns=list(scenario.algorithms))
    folds, total = assign_folds(scenario), 0.0
    for fold in np.unique(folds):
        train, test = folds != fold, np.flatnonzero(folds == fold)
        filled = features.fillna(features[train].median()).fillna(0.0)
        model = _asf_selector(selector, scenario.cutoff, seed)
        model.fit(filled[train], costs[train])
        schedules = model.predict(filled.iloc[test])
        picks = [scenario.algorithms.index(schedules[name][0][0]) for name in features.index[test]]
        short_runs = _asf_presolver(scenario, filled[train], costs[train], seed) if presolver else []
        charged = Charges.of(scenario, test, scenario.candidates).costs(short_runs)
        total += charged[np.arange(len(test)), picks].sum()
    return total / len(folds)


def _asf_selector(name: str, cutoff: float | None, seed: int) -> Any:
    """asf's forests get as many trees as our selector of the same kind, and like ours try √features at a split."""
    from asf import predictors, selectors

    regresses = name in ("PerformanceModel", "PairwiseRegressor")
    forest = predictors.RandomForestRegressorWrapper if regresses else predictors.RandomForestClassifierWrapper
    model = partial(forest, n_estimators=_ASF_TREES[name], max_features="sqrt", random_state=seed)
    return getattr(selectors, name)(model_class=model, budget=cutoff)


def _asf_presolver(scenario: Scenario, features: Any, costs: Any, seed: int) -> list[ShortRun]:
    from asf.presolving.asap_v2 import ASAPv2

    presolver: Any = ASAPv2(presolver_budget=_ASF_PRESOLVER_SHARE * (scenario.cutoff or 0.0), random_state=seed)
    presolver.fit(features, costs)
    return [ShortRun(scenario.algorithms.index(name), float(seconds)) for name, seconds in presolver.predict()]


CONTENDERS: dict[str, Callable[[Scenario, int], float]] = {
    **{name: partial(ours, selector=name) for name in SELECTOR_NAMES},
    "default-no-presolver": partial(ours, selector="default", presolver=False),
    "asf-pairwise-classifier": partial(with_asf, selector="PairwiseClassifier"),
    "asf-pairwise-regressor": partial(with_asf, selector="PairwiseRegressor"),
    "asf-performance-model": partial(with_asf, selector="PerformanceModel"),
    "asf-performance-model-presolver": partial(with_asf, selector="PerformanceModel", presolver=True),
    "asf-multi-class": partial(with_asf, selector="MultiClassClassifier"),
}


def main(
    data: Annotated[Path, Option(metavar="DIR", help="Holds aslib/ and aslib.csv.")] = Path("../shared/data"),
    selectors: Annotated[str, Option(help=f"Comma-separated, from: {', '.join(CONTENDERS)}.")] = "default",
    seed: Annotated[int, Option(min=0)] = 0,
) -> None:
    """Print the gap closed on each runtime scenario, beside LLAMA's published forest."""
    names = [name.strip() for name in selectors.split(",")]
    if unknown := [name for name in names if name not in CONTENDERS]:
        raise InputError(f"there is no selector {listed(unknown)}; choose from {', '.join(CONTENDERS)}")
    if any(name.startswith("asf-") for name in names) and not find_spec("asf"):
        raise InputError("asf is not installed; it comes with gcsched's `benchmark` extra")
    if not (data / "aslib.csv").is_file():
        raise InputError(f"{data / 'aslib.csv'}: the published figures are missing; name their folder with --data")

    header("Scenario", "LLAMA", *names)
    closed, slowest = [], dict.fromkeys(names, 0.0)
    for published in csv.DictReader((data / "aslib.csv").read_text(encoding="utf-8").splitlines()):
        scenario = read_aslib(data / "aslib" / published["scenario"])
        single_best, virtual_best = float(published["single_best"]), float(published["virtual_best"])
        if abs((found := scenario.costs.min(axis=1).mean()) - virtual_best) > 1e-3:
            raise RunError(f"{scenario.name}: the virtual best is {found:.3f}, but {virtual_best} was published")
        costs = [float(published["llama_forest"])]
        for name in names:
            started = time.process_time()
            costs.append(CONTENDERS[name](scenario, seed))
            slowest[name] = max(slowest[name], time.process_time() - started)
        closed.append([(single_best - cost) / (single_best - virtual_best) for cost in costs])
        row(published["scenario"], *(f"{share:.3f}" for share in closed[-1]))
    row("**Mean**", *(f"**{share:.3f}**" for share in np.mean(closed, axis=0)))
    row("Slowest scenario, CPU s", "", *(f"{slowest[name]:.0f}" for name in names))


if __name__ == "__main__":
    run(main, "python -m benchmarks.aslib")
