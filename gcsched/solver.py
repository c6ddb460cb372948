"""Solve one day with any configuration."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np

from gcsched import check
from gcsched.aco.colony import greedy_solution, run_colony
from gcsched.aco.parameters import AcoParameters
from gcsched.arrays import Day, to_day
from gcsched.budget import Budget
from gcsched.config import ConfigSource, parameters_of, resolve
from gcsched.durations import parse_duration
from gcsched.errors import InputError, RunError, list_faults
from gcsched.instance import Instance, Job, Machine
from gcsched.interrupts import deferred_interrupts
from gcsched.parameters import Parameters
from gcsched.result import Result
from gcsched.schedule import Assignment, Schedule
from gcsched.search.anneal import Annealer
from gcsched.search.parameters import SearchParameters
from gcsched.solutions import to_assignments, to_solution
from gcsched.timing import timed

DEFAULT_TIME_LIMIT = 10.0
MAX_WORKERS = 1024

Progress = Callable[[float, float], None]


def solve(
    instance: Instance,
    config: ConfigSource = None,
    *,
    time_limit: float | str | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    start: Schedule | None = None,
    progress: Progress | None = None,
) -> Result:
    """Search for the schedule with the least total tardiness.

    `config` is a name, a JSON file or a mapping of parameters. The search stops at zero tardiness, after `time_limit`
    (CPU time of each worker, compilation apart) or after `iterations`; with neither, after 10 s. With `iterations`
    alone, the result does not depend on the clock. It is never worse than `start`. `progress` is called with the
    seconds and the tardiness of each improvement. Ctrl-C returns the best schedule so far.
    """
    name, values = resolve(config)
    algorithm, parameters = parameters_of(values)
    for option, value, low, high in (
        ("iterations", 1 if iterations is None else iterations, 1, 2**62),
        ("seed", seed, 0, 2**64),
        ("workers", workers, 1, MAX_WORKERS),
    ):
        if not isinstance(value, Integral) or not low <= value <= high:
            raise InputError(f"{option} must be a whole number from {low} to {high}, not {value!r}")
    seconds = parse_duration(time_limit, "time limit") if time_limit is not None else None
    if seconds is None and iterations is None:
        seconds = DEFAULT_TIME_LIMIT
    if start is not None and (faults := check.violations(instance, start)):
        raise InputError(list_faults("the schedule to start from", faults))

    if algorithm in ("cpsat", "cpoptimizer"):
        if seconds is None or iterations is not None:
            raise InputError(f"{algorithm} takes a time limit, not a number of iterations")
        result = _solve_exactly(instance, algorithm, seconds, seed, workers, start, progress)
    else:
        _compile(algorithm)
        if values.get("local_search") == "search":
            _compile("search")
        result = _search(instance, parameters, seconds, iterations, seed, workers, start, progress)
    return replace(result, schedule=replace(result.schedule, config=name))


def greedy(instance: Instance) -> Result:
    """The paper's greedy construction: one deterministic ant that always takes the best ATCS score."""
    day = to_day(instance)
    schedule = _checked(instance, to_assignments(instance, day, greedy_solution(day)[1]) if instance.jobs else (), {})
    total = schedule.total_tardiness
    return Result(replace(schedule, config="greedy"), ((0.0, total),), optimal=total == 0)


def warm_up() -> None:
    """Compile all kernels, or load them from the cache."""
    _compile("aco")
    _compile("search")


@cache
def _compile(algorithm: str) -> None:
    """Run every kernel of an algorithm once, so that compilation never counts against a time limit."""
    day = to_day(Instance((Machine("m"),), tuple(Job(f"j{k}", f"o{k // 2}", k + 1, due=0) for k in range(4))))
    parameters = AcoParameters(n_ants=1, q_ls=1) if algorithm == "aco" else SearchParameters()
    _run(day, parameters, np.random.default_rng(0), Budget(iterations=2))


def _run(day: Day, parameters: Parameters, random: np.random.Generator, budget: Budget) -> None:
    if isinstance(parameters, SearchParameters):
        Annealer(day, parameters, random, budget).run()
    else:
        assert isinstance(parameters, AcoParameters)
        run_colony(day, parameters, random, budget)


def _search(
    instance: Instance,
    parameters: Parameters,
    seconds: float | None,
    iterations: int | None,
    seed: int,
    workers: int,
    start: Schedule | None,
    progress: Progress | None,
) -> Result:
    stats = {"seconds": 0.0, "iterations": 0, "ants" if isinstance(parameters, AcoParameters) else "moves": 0}
    if not instance.jobs:
        return Result(_checked(instance, (), stats), ((0.0, 0.0),), optimal=True)
    day, stop, lock, trace = to_day(instance), threading.Event(), threading.Lock(), [(0.0, math.inf)]
    first = to_solution(instance, start) if start else None

    def record(elapsed: float, tardiness: float) -> None:
        with lock:
            if tardiness < trace[-1][1]:
                trace.append((max(elapsed, trace[-1][0]), tardiness))
                if progress:
                    progress(*trace[-1])
        if tardiness == 0 and iterations is None:
            stop.set()

    def work(worker: int) -> tuple[Budget, float]:
        budget = Budget(seconds, iterations, stop, record)
        try:
            if first is not None:
                budget.offer(timed(day, first)[0], first)
            _run(day, parameters, np.random.default_rng([seed, worker]), budget)
        except BaseException:
            stop.set()
            raise
        return budget, budget.elapsed()

    with deferred_interrupts(stop) as interrupted, ThreadPoolExecutor(workers) as pool:
        others = [pool.submit(work, worker) for worker in range(1, workers)]
        runs = [work(0), *(future.result() for future in others)]
        best = min((budget for budget, _ in runs), key=lambda budget: budget.cost).best
        assert best is not None
        stats["seconds"] = max(elapsed for _, elapsed in runs)
        stats |= sum((budget.counts for budget, _ in runs), Counter())
        schedule = _checked(instance, to_assignments(instance, day, best), stats)
    if start is not None and start.total_tardiness < schedule.total_tardiness:
        schedule = _checked(instance, start.jobs, stats)
    steps = _ending_at(trace[1:], schedule.total_tardiness)
    return Result(schedule, steps, optimal=schedule.total_tardiness == 0, interrupted=interrupted.is_set())


def _solve_exactly(
    instance: Instance,
    backend: str,
    seconds: float,
    seed: int,
    workers: int,
    start: Schedule | None,
    progress: Progress | None,
) -> Result:
    from gcsched.exact import require, solve_exact

    require(backend, instance)
    start = start or greedy(instance).schedule  # left to itself, CP-SAT can take long to find any schedule
    outcome = solve_exact(
        instance, backend, time_limit=seconds, seed=seed, workers=workers, start=start, progress=progress
    )
    stats = {"seconds": outcome.seconds, "bound": outcome.bound, "optimal": outcome.optimal}
    schedule = _checked(instance, outcome.jobs or start.jobs, stats)
    steps = _ending_at(list(outcome.trace) or [(0.0, math.inf)], schedule.total_tardiness)
    return Result(schedule, steps, outcome.bound, outcome.optimal, outcome.interrupted)


def _ending_at(trace: list[tuple[float, float]], total: float) -> tuple[tuple[float, float], ...]:
    """The trace with the checker's total as its last value; a kernel's float sum can differ in the last digits."""
    return (*(step for step in trace[:-1] if step[1] > total), (trace[-1][0], total))


def _checked(instance: Instance, jobs: Iterable[Assignment], stats: Mapping[str, Any]) -> Schedule:
    rows = tuple(jobs)
    schedule = Schedule(rows, check.total_tardiness(instance, rows), stats=stats)
    if faults := check.violations(instance, schedule):
        raise RunError(list_faults("the solver made an invalid schedule, which is a bug in gcsched", faults))
    return schedule
