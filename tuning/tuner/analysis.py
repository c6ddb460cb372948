"""What a study's tuning shows, as plain tables. Each is empty if there is no tuning."""

import math

import numpy as np
import pandas as pd

from tuning.study.study import Study
from tuning.tuner.record import Milestone, TuningRecord
from tuning.tuner.scoring import Scorer, cost_ratio, race_requests

_IMPORTANCE_SAMPLES = 1000
_FEWEST_TRIALS = 10


def incumbent_history(study: Study) -> pd.DataFrame:
    """Each change of incumbent, with its cost against the default's on the tuning days that both have run.

    `runs` says how many runs that ratio rests on. It is NaN where the two share no day.
    """
    columns = ["seconds", "trials", "round", "config_id", "ratio", "runs"]
    record = TuningRecord.current(study)
    if record is None or not record.milestones:
        return pd.DataFrame(columns=columns)
    runs = study.runs(cutoff=record.cutoff).loc[lambda frame: frame["instance"].isin(record.days)]
    logs = runs.assign(log=np.log(runs["cost"] + study.offset))
    by_day = logs.pivot_table(index="instance", columns="config_id", values="log")
    default = by_day.get(study.config_id(record.default), math.nan)
    ratios, counts = by_day.sub(default, axis=0).mean().map(math.exp), runs["config_id"].value_counts()
    milestones, rows = record.milestones, []
    if milestones[0]["point"] != record.default:  # it was beaten within the first batch of results
        milestones = [Milestone(seconds=0.0, trials=0, round=1, point=record.default), *milestones]
    for milestone in milestones:
        key = study.config_id(milestone["point"])
        when = (milestone["seconds"], milestone["trials"], milestone["round"])
        rows.append((*when, key, ratios.get(key, math.nan), counts.get(key, 0)))
    return pd.DataFrame(rows, columns=columns)


def parameter_importance(study: Study) -> pd.DataFrame:
    """Each parameter's share of the variance in the surrogate's score over the space, largest first.

    These are total effects (Sobol, by Jansen's estimator), so a parent counts for what it switches on.
    Scores are capped at the median, or else one hopeless value would take all the variance.
    """
    empty = pd.DataFrame(columns=["parameter", "importance"])
    record = TuningRecord.current(study)
    if record is None or len((scorer := Scorer(study, record)).trials) < _FEWEST_TRIALS:
        return empty
    from tuning.spaces.vectors import VectorSpace
    from tuning.tuner.ablation import fit_surrogate

    space, surrogate = fit_surrogate(record, scorer)
    vectors = VectorSpace(space, seed=0)
    rows, others = vectors.sample(_IMPORTANCE_SAMPLES), vectors.sample(_IMPORTANCE_SAMPLES)
    original = vectors.deactivate(rows)
    scores, effects = surrogate.predict(original), {}
    cap = np.median(scores)
    for index, name in enumerate(space):
        changed = vectors.deactivate(np.where(np.arange(len(space)) == index, others, rows))
        allowed = vectors.allowed(original) & vectors.allowed(changed)
        shifts = np.minimum(surrogate.predict(changed), cap) - np.minimum(scores, cap)
        effects[name] = float((shifts[allowed] ** 2).sum())
    if not (total := sum(effects.values())):
        return empty
    shares = sorted(((name, effect / total) for name, effect in effects.items()), key=lambda pair: -pair[1])
    return pd.DataFrame(shares, columns=empty.columns)


def ablation_path(study: Study) -> pd.DataFrame:
    """From the default to the incumbent, one change a row, with the cost against the default's after each.

    The surrogate orders the changes. A ratio is `measured` on the tuning days with seed 0, or else predicted.
    """
    columns = ["step", "parameter", "before", "after", "ratio", "measured"]
    record = TuningRecord.current(study)
    if record is None or not record.incumbents:
        return pd.DataFrame(columns=columns)
    steps = record.ablation
    if not steps:
        from tuning.tuner.ablation import ablation_steps, fit_surrogate

        steps = ablation_steps(*fit_surrogate(record, Scorer(study, record)), record.default, record.incumbents[0])
    default_runs = [study.find(request) for request in race_requests(record, record.default, 0)]
    rows = []
    for number, (previous, step) in enumerate(zip([steps[0], *steps], steps, strict=False)):
        runs = [study.find(request) for request in race_requests(record, step["point"], 0)]
        pairs = [(a.cost, b.cost) for a, b in zip(runs, default_runs, strict=True) if a and b]
        measured = len(pairs) == len(record.days)
        ratio = cost_ratio(study, pairs) if measured else math.exp(step["predicted"] - steps[0]["predicted"])
        names = step["parameter"].split(" + ") if number else []
        before, after = (" + ".join(_show(end["point"].get(name)) for name in names) for end in (previous, step))
        rows.append((number, step["parameter"], before, after, ratio, measured))
    return pd.DataFrame(rows, columns=columns)


def failure_counts(study: Study) -> pd.DataFrame:
    """The study's current failed runs by status and reason, most frequent first."""
    counts = study.run_counts()
    failed = [(status, reason, runs) for current, status, reason, runs in counts if current and status != "ok"]
    return pd.DataFrame(failed, columns=["status", "reason", "runs"])


def _show(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
