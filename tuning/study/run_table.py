"""A study's runs as a table, for people and for the stages that read many runs at once."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from tuning.runs import ANSWERED
from tuning.study.study import Study

if TYPE_CHECKING:
    import pandas as pd


def load_runs(study: str | Path = "study", *, everything: bool = False) -> pd.DataFrame:
    """The runs of a live or finished study, one a row. A maximised value is as the solver gave it."""
    with Study.read(study) as opened:
        runs = run_table(opened, everything=everything)
        if opened.spec.rules.maximize:
            runs["cost"] = -runs["cost"]
            runs["trace"] = runs["trace"].map(lambda trace: tuple((seconds, -cost) for seconds, cost in trace))
        return runs


def run_table(study: Study, *, cutoff: float | None = None, everything: bool = False) -> pd.DataFrame:
    """Return the runs of the current solver on the current instances at `cutoff`, by default at any stage's.

    With `everything`, outdated runs are included, and the column `current` tells them apart.
    """
    runs = study.history.table([cutoff] if cutoff else study.stage_cutoffs.values(), everything=everything)
    _mark_wrong_runs(study, runs)
    return runs


def run_counts(study: Study) -> list[tuple[bool, str, str, int]]:
    """Return the number of runs for each (is current, status, reason), most frequent first, without loading traces."""
    return study.history.counts(study.stage_cutoffs.values())


def failures_among(counts: list[tuple[bool, str, str, int]]) -> list[tuple[str, str, int]]:
    """Return those of the `run_counts` that are of current failed runs, as (status, reason, count)."""
    return [(status, reason, count) for current, status, reason, count in counts if current and status not in ANSWERED]


def _mark_wrong_runs(study: Study, runs: pd.DataFrame) -> None:
    """Give each run with a wrong answer the status "wrong", a reason, and the cost of a failure."""
    study.answers.update()
    names = {entry.digest: entry.name for entry in study.instances()}
    wrong_runs = {(run.config_id, names.get(run.digest), run.seed, run.cutoff): run for run in study.answers.wrong_runs}
    if not wrong_runs:
        return
    keys = zip(runs["config_id"], runs["instance"], runs["seed"], runs["cutoff"], strict=True)
    for row, key in zip(runs.index, keys, strict=True):
        run = wrong_runs.get(key)
        if run is None or runs.loc[row, "status"] not in ("ok", "unsolved"):
            continue
        reason = f"it answered {run.given}"
        if not run.given.fault:
            reason += f", not {run.expected}"
        runs.loc[row, ["status", "reason"]] = "wrong", reason
        runs.loc[row, "cost"] = study.history.penalty(run.digest, run.cutoff)
