"""What a finished study spent on hopeless candidates, how good its incumbent is, and what room it had."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import header, row
from gcsched.support.files import read_json
from portfolio.matrix.candidates import INCUMBENT
from portfolio.matrix.cost_matrix import read_matrix
from portfolio.matrix.to_scenario import to_scenario
from tuning.study.run_table import run_table
from tuning.study.study import Study

_HOPELESS = 1.5


def spending(folder: Path) -> None:
    """Print the figures. It makes no run."""
    with Study.read(folder) as study:
        matrix = read_matrix(study)
        design = matrix.design
        scenario = to_scenario(study, matrix)
        runs = run_table(study.as_of(design.solver_version), cutoff=design.cutoff)
        stages = study.clock.stages()
        kept = [study.config_id(config) for config in design.candidates.configs.values()]
        offsets = runs["instance"].map(design.offsets).fillna(study.offset)
    runs = runs.assign(log=np.log(runs["cost"] + offsets))
    seconds = runs[runs["stage"] == "portfolio"].groupby("config_id")["cpu_seconds"].sum()
    header("Figure", "Measured")
    row("Seconds by stage", ", ".join(f"{stage} {spent:,.0f}" for stage, spent in stages.items()))
    row("Candidates in the matrix, and dropped in the race", f"{len(kept)}, {len(design.candidates.dropped)}")
    for where, by_kind in (("in every kind", True), ("over all the days that they ran", False)):
        wasted = sum(spent for config, spent in seconds.items() if is_hopeless(runs, str(config), kept, by_kind))
        share = wasted / (seconds.sum() or 1)
        row(f"Race and matrix time of candidates over {_HOPELESS} times the best {where}", f"{share:.1%}")
    if incumbent := scenario.baselines.get(INCUMBENT):
        means = scenario.costs[scenario.testable if scenario.testable.any() else slice(None)].mean(axis=0)
        best = scenario.candidates[means[scenario.candidates].argmin()]
        ratio = np.exp(means[scenario.algorithms.index(incumbent)] - means[best])
        row(f"Incumbent ({incumbent}) ÷ best candidate ({scenario.algorithms[best]}), held out", f"{ratio:.3f}")
    summary = read_json(folder / "report" / "summary.json")
    for label, contender in (summary["against_single_best"] | summary["baselines"]).items():
        low, high = np.exp(contender["interval"])
        row(label.replace("_", " ").capitalize(), f"{contender['ratio']:.3f} ({low:.3f} to {high:.3f})")
    if removed := summary["excess_removed"]:
        row("Single best's excess that the selector removes", "{value:.0%} ({low:.0%} to {high:.0%})".format(**removed))


def is_hopeless(runs: pd.DataFrame, config: str, kept: list[str], by_kind: bool = True) -> bool:
    """Whether some `kept` candidate beats it that far on the days that both have run, or on those of each kind."""
    logs = runs[runs["config_id"].isin([config, *kept])].pivot_table("log", "instance", "config_id")
    logs = logs.dropna(subset=[config])
    kinds = logs.index.map(lambda name: re.sub(r"[\d-]+|loose|tight", "", name) * by_kind)
    behind = logs.rsub(logs[config], axis=0).groupby(kinds).mean().max(axis=1)
    return bool((behind > np.log(_HOPELESS)).all())
