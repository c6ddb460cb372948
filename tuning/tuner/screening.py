"""Running known configurations once on the tuning instances, to see where each is the best."""

import math
from collections.abc import Sequence

import numpy as np

from gcsched.config import Config
from tuning.runs import RunRequest
from tuning.spaces.vectors import Vectors
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker

_CAP_FACTOR = 2.5
_CAP_SECONDS = 0.02


def screen(
    study: Study,
    tracker: BudgetTracker,
    configs: Sequence[Config],
    instances: Sequence[str],
    mark: float,
    *,
    whole: int = 1,
    search: str | None = None,
) -> Vectors:
    """Return log costs by instance and configuration, and infinity where one is wrong or `mark` came first.

    The first `whole` configurations are never capped. A later run is, once it is far behind the best on its instance.
    """
    logs = np.full((len(instances), len(configs)), math.inf)
    best_cost = dict.fromkeys(instances, math.inf)
    for column, config in enumerate(configs):
        requests = []
        for instance in instances:
            seconds = study.objective.seconds_to_exceed(best_cost[instance], tracker.cutoff)
            cap = round(_CAP_FACTOR * seconds + _CAP_SECONDS, 3)
            is_capped = column >= whole and cap < tracker.cutoff
            requests.append(RunRequest(config, instance, 0, tracker.cutoff, search, cap if is_capped else None))
        tracker.run_all(requests, mark, f"Screening, {column + 1} of {len(configs)}")
        study.answers.update()
        if study.answers.rules_out(study.canonical(config)):
            continue
        for row, run in enumerate(map(study.find, requests)):
            if run is None:
                continue
            logs[row, column] = study.objective.log_cost(run, study.offset)
            if run.ok:
                best_cost[run.instance] = min(best_cost[run.instance], run.cost)
    return logs
