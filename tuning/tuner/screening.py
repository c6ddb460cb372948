"""Running known configurations once on the tuning instances, to see where each is the best."""

import math
from collections.abc import Sequence

import numpy as np

from gcsched.config import Config
from tuning.cost_scale import TIME_SHIFT, log_ratio
from tuning.runs import TIME_WEIGHT, Run, RunRequest
from tuning.spaces.vectors import Vectors
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker

_CAP_FACTOR, _CAP_SECONDS = 2.5, 0.02
_BEYOND_THE_CAP = 2.0
"""What a capped run counts as, in caps."""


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
    """Log costs by instance and configuration, infinite where it is wrong or there was no time by `mark`.

    After the first few, which are run `whole`, a timed run is capped once it is far behind the best before it.
    """
    logs, best = np.full((len(instances), len(configs)), math.inf), dict.fromkeys(instances, math.inf)
    for column, config in enumerate(configs):
        requests = []
        for instance in instances:
            cap = round(_CAP_FACTOR * best[instance] + _CAP_SECONDS, 3)
            is_capped = study.objective.is_runtime and column >= whole and cap < tracker.cutoff
            requests.append(RunRequest(config, instance, 0, tracker.cutoff, search, cap if is_capped else None))
        tracker.run_all(requests, mark, f"Screening, {column + 1} of {len(configs)}")
        study.answers.update()
        for row, run in enumerate(
            () if study.answers.rules_out(study.canonical(config)) else map(study.find, requests)
        ):
            if run is not None:
                logs[row, column] = _log_cost(study, run)
                best[run.instance] = min(best[run.instance], run.cost if run.ok else math.inf)
    return logs


def _log_cost(study: Study, run: Run) -> float:
    if study.objective.is_runtime:
        return math.log(run.cost * (_BEYOND_THE_CAP if run.status == "capped" else 1) + TIME_SHIFT)
    early = TIME_WEIGHT * (1 - run.trace[-1][0] / run.cutoff) if run.optimal else 0.0
    return log_ratio(run.cost, 0, study.offset) - early
