"""Solve one day with any configuration."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral

from gcsched.aco.colony import greedy_solution
from gcsched.algorithms import ALGORITHMS
from gcsched.config import ConfigSource, parameters_of, resolve
from gcsched.errors import InputError, RunError, list_faults
from gcsched.kernels.arrays import to_day
from gcsched.kernels.run_control import STEPS_A_SECOND
from gcsched.kernels.solutions import to_schedule
from gcsched.model.check import outset_of, require_valid, total_tardiness, violations
from gcsched.model.hours import in_service, stranded, unfinishable
from gcsched.model.instance import Instance, Job, Machine
from gcsched.model.pins import with_pins
from gcsched.model.progress import Done, open_work
from gcsched.model.request import Progress, Request
from gcsched.model.result import Result
from gcsched.model.schedule import NO_MACHINE, Assignment, Revision, Schedule
from gcsched.search.refinement import refine, steps_to_converge
from gcsched.search.repair import repair
from gcsched.search.underway import split_off
from gcsched.support.durations import parse_duration
from gcsched.support.interrupts import deferred_interrupts

DEFAULT_TIME_LIMIT = 10.0
MAX_WORKERS = 1024
_SETUP_SHARE, _MOVE_SHARE = 0.1, 0.5  # of the time, kept for `refine` on a late day and in a replan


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
    done: Done | None = None,
    first_plan: bool = False,
    pins: Mapping[str, str | None] | None = None,
) -> Result:
    """Search for the schedule with the least total tardiness and, among those, the least setup time.

    `config` is a name, a JSON file or a mapping of parameters. The search stops after `time_limit` (CPU time of each
    worker, compilation apart) or after `iterations`; with neither, after 10 s. With `iterations` alone, the result does
    not depend on the clock. With `first_plan`, only tardiness counts, and the search stops when that is 0. The result
    is never worse than `start`. `progress` is called with the seconds and the tardiness of each improvement. Ctrl-C
    returns the best schedule so far. What `done` reports, as in `replan`, is not planned, nor is a job that no machine
    is left for; the schedule names those as `left_out`. An order that is partly done holds a pallet place from the
    start. `pins` maps jobs to the machines on which they must run, in later replans too.
    """
    request, base = make_request(time_limit, iterations, seed, workers, progress), open_work(instance, done)
    if start is not None:
        if start.revision is not None:
            raise InputError("the schedule to start from is a replan, whose past must stay; replan it again instead")
        require_valid(instance, start, "the schedule to start from")
        base = replace(base, left_out=start.left_out, rests=start.rests, held=start.held, pins=start.pins)
        start = Schedule(start.jobs, total_tardiness(base.amend(instance), start.jobs))
    base = replace(base, pins=with_pins(base.pins, pins or {}, instance))
    if start is not None and any(base.pins.get(row.id, row.machine) != row.machine for row in start.jobs):
        raise InputError("the schedule to start from has a pinned job on another machine; solve without it")
    hopeless = [] if start else stranded(base.amend(instance))
    while True:
        base = replace(base, left_out={**base.left_out, **dict.fromkeys(hopeless, NO_MACHINE)})
        day = base.amend(instance)
        search = partial(run_solver if first_plan else run_and_refine, config=config)
        outset = outset_of(day, base)
        if outset is not None and day.capacity is not None and day.jobs:
            result = _search_from_outset(search, day, outset, request._replace(start=start))
        else:
            result = search(day if start else in_service(day), request=request._replace(start=start))
        if start or not (hopeless := unfinishable(day, result.schedule.jobs)):
            break
    schedule = replace(result.schedule, left_out=base.left_out, rests=base.rests, held=base.held, pins=base.pins)
    if start is not None and start.total_tardiness < schedule.total_tardiness:
        schedule = replace(schedule, jobs=start.jobs, total_tardiness=start.total_tardiness)
    return checked(instance, replace(result, schedule=schedule))


def _search_from_outset(search: Callable[..., Result], whole: Instance, outset: Revision, request: Request) -> Result:
    """Search a day on which some orders hold a pallet place before work starts."""
    first = request.start or greedy(in_service(whole)).schedule
    fixed, day, underway = split_off(whole, outset, (), first.jobs)
    paid = cost_of_rows(whole, fixed)
    request = request._replace(start=repair(day, underway, first.jobs), underway=underway)
    found = search(day, request=request._replace(progress=with_cost_paid(request.progress, paid)))
    if not fixed:
        return found
    # The fixed work was not searched, so nothing is proven about it.
    rows = (*fixed, *found.schedule.jobs)
    stats = {name: value for name, value in found.schedule.stats.items() if name not in ("bound", "optimal")}
    schedule = replace(found.schedule, jobs=rows, total_tardiness=total_tardiness(whole, rows), stats=stats)
    trace = tuple((seconds, tardiness + paid) for seconds, tardiness in found.trace)
    return Result(schedule, trace, interrupted=found.interrupted)


def cost_of_rows(whole: Instance, rows: Sequence[Assignment]) -> float:
    """The tardiness of these jobs alone."""
    ids = {row.id for row in rows}
    return total_tardiness(replace(whole, jobs=tuple(job for job in whole.jobs if job.id in ids)), rows)


def with_cost_paid(progress: Progress | None, paid: float) -> Progress | None:
    """Report the whole day's tardiness while only its rest is searched."""
    return progress and (lambda seconds, tardiness: progress(seconds, tardiness + paid))


def make_request(
    time_limit: float | str | None, iterations: int | None, seed: int, workers: int, progress: Progress | None
) -> Request:
    """The options that every solve shares, validated."""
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
    return Request(seconds, iterations, seed, workers, progress=progress)


def run_solver(instance: Instance, config: ConfigSource, request: Request) -> Result:
    """What a configuration finds, under its name and not yet checked."""
    name, values = resolve(config)
    algorithm, parameters = parameters_of(values)
    for used in (*parameters.helpers(), algorithm):
        ALGORITHMS[used].load().prepare()
    if ALGORITHMS[algorithm].exact:  # left to itself, CP-SAT can take long to find any schedule
        request = request._replace(start=request.start or greedy(instance).schedule)
    result = ALGORITHMS[algorithm].load().solve(instance, parameters, request)
    return replace(result, schedule=replace(result.schedule, config=name))


def run_and_refine(
    instance: Instance, config: ConfigSource, request: Request, old: Sequence[Assignment] | None = None
) -> Result:
    """Run a configuration, and refine its plan in the time that it leaves. In a replan, moves count from `old`.

    The paper's colony and the exact solvers keep all of a solve's time, so that its cost is their own.
    """
    name = parameters_of(resolve(config)[1])[0]
    share = _SETUP_SHARE * (name in ("search", "coarse-aco") and bool(instance.setups))
    if old is not None:
        share = _SETUP_SHARE if ALGORITHMS[name].exact else _MOVE_SHARE
    seconds, iterations = request.seconds, request.iterations
    reserve = min(share * (seconds or 0), 2 * steps_to_converge(len(instance.jobs)) / STEPS_A_SECOND)
    result = run_solver(instance, config, request._replace(seconds=seconds and seconds - reserve))
    found, used = result.schedule, result.schedule.stats.get("seconds", 0.0)
    has_time = share or result.optimal or not found.total_tardiness
    if not instance.jobs or not has_time or (result.interrupted and old is None):
        return result
    if iterations is not None:
        iterations = max(iterations - found.stats["iterations"] // request.workers, math.ceil(share * iterations), 1)
    seconds = 0.0 if result.interrupted else seconds and max(seconds - used, reserve / 2)
    better, more, interrupted = refine(instance, request._replace(seconds=seconds, iterations=iterations), found, old)
    if old is None and better.total_tardiness > found.total_tardiness:  # by a rounding error
        better = found
    schedule = replace(better, config=found.config, stats={**found.stats, "seconds": used + more})
    optimal = result.optimal and better.total_tardiness <= found.total_tardiness * (1 + 1e-9)
    return replace(result, schedule=schedule, optimal=optimal, interrupted=result.interrupted or interrupted)


def checked(instance: Instance, result: Result) -> Result:
    """A result as it may leave the solver."""
    schedule = result.schedule.made_for(instance)
    with deferred_interrupts(threading.Event()) as interrupted:
        if faults := violations(instance, schedule):
            raise RunError(list_faults("the solver made an invalid schedule, which is a bug in gcsched", faults))
    # The trace ends at the checker's total, from which a kernel's float sum can differ in the last digits.
    total, steps = schedule.total_tardiness, result.trace or ((0.0, 0.0),)
    trace = (*(step for step in steps[:-1] if step[1] > total), (steps[-1][0], total))
    stopped = result.interrupted or interrupted.is_set()
    return Result(schedule, trace, result.bound, result.optimal or total == 0, stopped)


def greedy(instance: Instance) -> Result:
    """The paper's greedy construction: one deterministic ant that always takes the best ATCS score."""
    day = to_day(instance)
    schedule = to_schedule(instance, day, greedy_solution(day)[1], {}) if instance.jobs else Schedule((), 0.0)
    total = schedule.total_tardiness
    return Result(replace(schedule, config="greedy"), ((0.0, total),), optimal=total == 0)


def warm_up() -> None:
    """Compile all kernels, or load them from the cache."""
    for algorithm in ALGORITHMS.values():
        algorithm.load().prepare()
    for objective in ("jobs", "orders"):  # each has its own annealer, and both reach the kernels of `refine`
        solve(Instance((Machine("m"),), (Job("j", "o", 1, 1),), objective=objective), iterations=1)
