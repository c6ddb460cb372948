"""What a study's tuning shows, as plain tables, for a search that has an incumbent."""

import math

import numpy as np
import pandas as pd

from gcsched.config import Config
from tuning.runs import show_value
from tuning.spaces.vectors import VectorSpace
from tuning.study.run_table import run_table
from tuning.study.study import Study
from tuning.tuner.ablation import ablation_steps
from tuning.tuner.confirmation import confirm
from tuning.tuner.scoring import Scorer, find_runs, ratio_of
from tuning.tuner.surrogate import fit_surrogate
from tuning.tuner.tuning_record import TrajectoryEntry, TuningRecord

_IMPORTANCE_SAMPLES = 1000
_FEWEST_TRIALS = 10


def incumbent_history(study: Study, record: TuningRecord) -> pd.DataFrame:
    """The trajectory: each incumbent's cost against the default's on the instances that both have run, or NaN."""
    runs = run_table(study, cutoff=record.cutoff).loc[lambda frame: frame["instance"].isin(record.instances)]
    runs = runs[runs["status"] != "capped"]
    summands = [
        study.objective.summand(cost, record.offsets.get(instance, study.offset))
        for cost, instance in zip(runs["cost"], runs["instance"], strict=True)
    ]
    by_instance = runs.assign(summand=summands).pivot_table(index="instance", columns="config_id", values="summand")

    def ratio(point: Config) -> float:
        pair = by_instance.reindex(columns=[study.config_id(point), study.config_id(record.default)]).dropna()
        if pair.empty:
            return math.nan
        own, default = pair.to_numpy().T.tolist()
        return study.objective.ratio_of_summands(own, default)

    trajectory = record.trajectory
    if trajectory[0]["point"] != record.default:  # it was beaten within the first batch of results
        trajectory = [TrajectoryEntry(seconds=0.0, trials=0, round=1, point=record.default), *trajectory]
    rows = [(m["seconds"], m["round"], ratio(m["point"])) for m in trajectory]
    return pd.DataFrame(rows, columns=["seconds", "round", "ratio"])


def parameter_importance(study: Study, record: TuningRecord) -> pd.DataFrame:
    """Each parameter's share of the variance in the surrogate's score over the space, largest first.

    These are total effects (Sobol, by Jansen's estimator), so a parent counts for what it switches on.
    Scores are capped at the median, or else one hopeless value would take all the variance.
    """
    empty = pd.DataFrame(columns=["parameter", "importance"])
    if len(Scorer(study, record).trials) < _FEWEST_TRIALS:
        return empty
    space, surrogate = fit_surrogate(study, record)
    vectors = VectorSpace(space, seed=0)
    rows = vectors.sample(_IMPORTANCE_SAMPLES)
    others = vectors.sample(_IMPORTANCE_SAMPLES)
    original = vectors.deactivate(rows)
    scores = surrogate.predict(original)
    effects = {}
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


def ablation_path(study: Study, record: TuningRecord) -> pd.DataFrame:
    """From the default to the incumbent, one change a row, with the cost against the default's after each.

    The surrogate orders the changes. Every ratio is `predicted`, and `measured` with seed 0 or else NaN.
    The two stay apart, or the step from one to the other would take the model's whole error.
    """
    columns = ["step", "parameter", "before", "after", "predicted", "measured"]
    steps = record.ablation
    incumbent = confirm(study, record).incumbent
    if not steps or steps[-1]["point"] != incumbent:
        steps = ablation_steps(*fit_surrogate(study, record), record.default, incumbent)
    rows = []
    for number, (previous, step) in enumerate(zip([steps[0], *steps], steps, strict=False)):
        measured = _measured_ratio(study, record, step["point"])
        predicted = math.exp(step["predicted"] - steps[0]["predicted"])
        names = step["parameter"].split(" + ") if number else []
        before, after = (" + ".join(show_value(end["point"].get(name)) for name in names) for end in (previous, step))
        rows.append((number, step["parameter"], before, after, predicted, measured))
    return pd.DataFrame(rows, columns=columns)


def _measured_ratio(study: Study, record: TuningRecord, point: Config) -> float:
    """Return the cost over the default's with seed 0, or NaN unless both have run on all tuning instances."""
    rows = [find_runs(study, record, [point, record.default], instance, 0) for instance in record.instances]
    if any(len(row) < 2 for row in rows):
        return math.nan
    return ratio_of(study, record, [(own, default) for own, default in rows])
