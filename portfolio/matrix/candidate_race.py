"""The candidates' race for a place in the matrix. It runs on the tuning instances, which are never tested on."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np

from portfolio.data.scenario import Bools, Floats
from portfolio.matrix.candidates import Candidates, Dropped
from portfolio.training.greedy import greedy_order
from tuning.budget import CLOCK
from tuning.runs import RunRequest
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.instance_clusters import unlike_first
from tuning.tuner.screening import screen
from tuning.tuner.tuning_record import TuningRecord
from tuning.workers.runner import Runner

FIRST_STAGE = 4
"""The instances in the race's first stage. Each further stage doubles their number."""
_HOPELESS = (1.5, 1.2, 1.1)
"""After each stage, the ratio to the leader from which a candidate drops out."""
_REAL_LEAD = math.log(1.03)
_SHARE_OF_OWN_COST = 0.01
"""Of two that add as much to the others, the one that is better alone goes first."""


def race_candidates(
    study: Study, runner: Runner, contenders: Candidates, *, cutoff: float, deadline: float | None
) -> Candidates:
    """The `contenders` less those that cannot earn a place, as far as the runs made by `deadline` tell."""
    record = TuningRecord.load(study)
    present = {entry.name for entry in study.instances()}
    instances = (
        [instance for instance in unlike_first(record) if instance in present]
        if record and contenders.contested
        else []
    )
    if record and instances and study.spec.profile(record.space_name).tunes_specialists:
        tracker = BudgetTracker(study, runner, cutoff, CLOCK)
        return _screened(study, tracker, contenders, instances, deadline or math.inf)
    offsets = study.offsets_of(map(study.instance, instances))
    field = [*contenders.reference_candidates, *contenders.contested]
    logs = np.zeros((0, 0))
    dropped: dict[str, Dropped] = {}

    def standing(name: str, table: Floats) -> Dropped:
        ratio = math.exp(_behind(table)[:, field.index(name)].mean()) if len(table) else None
        return Dropped(contenders.configs[name], len(table), ratio)

    for stage in range(len(instances)):
        seen = instances[: FIRST_STAGE * 2**stage]
        requests = [RunRequest(contenders.configs[name], instance, 0, cutoff) for instance in seen for name in field]
        runs = runner.run_all(requests, deadline=deadline, label=f"Candidates' race, stage {stage + 1}")
        table = np.reshape([math.log(r.cost + offsets[r.instance]) if r else math.nan for r in runs], (len(seen), -1))
        if not len(table := table[~np.isnan(table).any(axis=1)]):
            break
        is_out = hopeless(table, _HOPELESS[min(stage, len(_HOPELESS) - 1)]) & np.isin(field, contenders.contested)
        dropped |= {name: standing(name, table) for name in compress(field, is_out)}
        field = [name for name in field if name not in dropped]
        logs = table[:, ~is_out]
        if len(table) < len(seen) or len(seen) == len(instances):
            break
    order = [field[column] for column in greedy_order(logs)] if len(logs) else field
    for name in [name for name in order if name in contenders.contested][contenders.places :]:
        dropped[name] = standing(name, logs)
    return replace(contenders.without(dropped), dropped=dropped)


def _screened(
    study: Study, tracker: BudgetTracker, contenders: Candidates, instances: list[str], deadline: float
) -> Candidates:
    """A specialist may lose on all instances but a few, so there are no stages. Caps save the time instead."""
    safe = [name for name in contenders.configs if name not in (*contenders.contested, *contenders.baseline_only)]
    field = [*safe, *contenders.contested]
    logs = screen(study, tracker, [contenders.configs[name] for name in field], instances, deadline, whole=len(safe))
    logs = np.minimum(logs, logs[np.isfinite(logs)].max(initial=0.0))
    ahead = np.minimum(logs[:, len(safe) :], logs[:, : len(safe)].min(axis=1, keepdims=True))
    dropped = {}
    for column in greedy_order(ahead + _SHARE_OF_OWN_COST * logs[:, len(safe) :])[contenders.places :]:
        name = contenders.contested[column]
        ratio = math.exp(_behind(logs)[:, len(safe) + column].mean())
        dropped[name] = Dropped(contenders.configs[name], len(instances), ratio)
    return replace(contenders.without(dropped), dropped=dropped)


def hopeless(logs: Floats, ratio: float) -> Bools:
    """The columns of log costs that are `ratio` times the leader's on average, and really lead it on no instance."""
    behind = _behind(logs)
    return np.asarray((behind.mean(axis=0) > math.log(ratio)) & (behind.min(axis=0) > -_REAL_LEAD))


def _behind(logs: Floats) -> Floats:
    return np.asarray(logs - logs[:, [logs.mean(axis=0).argmin()]])
