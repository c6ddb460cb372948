"""Random search and Optuna's TPE over the ready-made solvers' own space, with the toolkit's runs and objective."""

import math
import time
from pathlib import Path
from statistics import fmean
from typing import Any

from gcsched.config import Config
from tuning import TargetSpec
from tuning.runs import BACKEND, RunRequest
from tuning.spaces.vectors import listed_values
from tuning.study.study import Study
from tuning.tuner.race import race_blocks
from tuning.tuner.tuning_settings import solver_for
from tuning.workers.runner import Runner

_BLOCKS = 3
_HOPELESS = math.log(2)


def rival_advice(sampler: str, solvers: str, instances: Path, cutoff: float, budget: float, folder: Path) -> Config:
    """Return the best configuration that the `sampler`, "random" or "optuna", finds on one worker.

    The defaults go first. A trial is three runs, on the same instances and seeds for all. It ends early once it is
    twice as costly as the best trial on the same runs, and each run is capped at that point.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    deadline = time.monotonic() + budget
    samplers = {"random": optuna.samplers.RandomSampler(0), "optuna": optuna.samplers.TPESampler(seed=0)}
    search = optuna.create_study(sampler=samplers[sampler])
    with Study.open(folder, stage="tuning", target=TargetSpec.of_solvers(solvers)) as study, Runner(study, 1) as runner:
        names = [entry.name for entry in study.add_instances([instances])]
        blocks = race_blocks(study, names, _BLOCKS)
        spaces = solver_for(study, names).subspaces()
        for solver, space in spaces.items():
            defaults = {f"{solver}:{name}": _plain(parameter.default_value) for name, parameter in space.items()}
            search.enqueue_trial({BACKEND: solver, **defaults})
        best_config = study.solver.default()
        best_scores = [math.inf] * _BLOCKS
        while time.monotonic() < deadline:
            trial = search.ask()
            solver = str(trial.suggest_categorical(BACKEND, list(spaces)))
            config = {
                name: trial.suggest_categorical(f"{solver}:{name}", [_plain(value) for value in listed_values(own)])
                for name, own in spaces[solver].items()
            }
            scores: list[float] = []
            for block, best_score in zip(blocks, best_scores, strict=True):
                cap = study.objective.seconds_to_exceed(math.exp(min(best_score + _HOPELESS, 0.0)), cutoff)
                request = RunRequest(config, *block, cutoff, cap=cap if cap < cutoff else None)
                (made,) = runner.run_all([request], deadline=deadline)
                if made is None:
                    return best_config
                scores.append(math.log(2 * made.cost if made.status == "capped" else made.cost))
                if fmean(scores) - fmean(best_scores[: len(scores)]) > _HOPELESS:
                    break
            # A trial that ended early is taken to be as far behind on the runs that it did not make.
            behind = fmean(scores) - fmean(best_scores[: len(scores)])
            search.tell(trial, fmean(scores) if len(scores) == _BLOCKS else fmean(best_scores) + behind)
            study.answers.update()
            if len(scores) == _BLOCKS and behind < 0 and not study.answers.rules_out(study.canonical(config)):
                best_config = study.canonical(config)
                best_scores = scores
    return best_config


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value
