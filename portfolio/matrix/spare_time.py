"""Spending the time that a complete matrix has left over: on further seeds, or where those are fixed, candidates."""

import time
from dataclasses import replace

import numpy as np

from gcsched.support.text import counted
from portfolio.matrix.candidates import choose_candidates, is_lean
from portfolio.matrix.cost_matrix import Matrix, kept_candidates, read_matrix
from portfolio.matrix.portfolio_settings import PortfolioSettings
from tuning.study.study import Study
from tuning.tuner.held_out import held_out_instances, running_order
from tuning.tuner.tuning_result import tuning_finds
from tuning.workers.runner import Runner

_MOST_SEEDS = 30


def extend_matrix(study: Study, runner: Runner, choices: PortfolioSettings, deadline: float) -> bool:
    """Make runs until `deadline`, or until none would tell anything new. Return whether the matrix has grown."""
    before = matrix = read_matrix(study)
    worth_running = running_order(study)
    if is_lean(study.solver.profile(None), matrix.design.count) and not matrix.design.tests_on_seeds:
        worth_running = held_out_instances(study) or worth_running  # Only a selector has a use for the others.
    while time.monotonic() < deadline:
        may_repeat = not (choices.seeds or study.spec.rules.deterministic or _ignores_its_seed(matrix))
        design = matrix.design
        instances = running_order(study)[: matrix.design.sample]
        if len(matrix.instances) < len(worth_running):
            instances = worth_running
            design = replace(design, sample=len(instances) if len(instances) < matrix.instances_planned else None)
            seeds = min(matrix.seeds)
        elif (seeds := min(matrix.seeds) + 1) <= design.seeds or (may_repeat and seeds <= _MOST_SEEDS):
            design = replace(design, further_seeds=max(design.further_seeds, seeds - design.seeds))
        else:
            found = tuning_finds(study)
            seeds = max(matrix.seeds)
            profile = study.solver.profile(found.space if found else None)
            wider = choose_candidates(
                study.solver, profile, found, choices, count=design.count + 1, kept=kept_candidates(study)
            )
            if profile.has_presets or len(wider.configs) <= len(design.candidates.configs):
                break
            design = replace(design, candidates=wider, count=design.count + 1)
        missing = [request for request in design.requests(instances, range(seeds)) if study.find(request) is None]
        runs = runner.run_all(missing, deadline=deadline, label=f"Further runs, up to {counted(seeds, 'seed')}")
        if design.count == matrix.design.count or None not in runs:  # a candidate that lacks runs would void instances
            replace(design, sample=design.sample if None not in runs else matrix.design.sample).save(study)
        if (grown := read_matrix(study)).traces == matrix.traces:
            break
        matrix = grown
    return matrix is not before


def _ignores_its_seed(matrix: Matrix) -> bool:
    """Where each seed is a piece of evidence, equal results are evidence too."""
    if matrix.design.tests_on_seeds:
        return False
    losses = matrix.losses()
    return min(matrix.seeds) > 1 and bool(np.all(np.nanmin(losses, axis=2) == np.nanmax(losses, axis=2)))
