"""A jitted search as a solver: its threads, its trace and Ctrl-C."""

import math
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from gcsched.errors import RunError
from gcsched.kernels.arrays import Day, to_day
from gcsched.kernels.jit import rare_collections
from gcsched.kernels.run_control import Exchange, RunControl
from gcsched.kernels.solutions import to_schedule, to_solution
from gcsched.kernels.timing import timed
from gcsched.model.instance import Instance, Job, Machine
from gcsched.model.request import Request
from gcsched.model.result import Result
from gcsched.model.schedule import Schedule
from gcsched.support.interrupts import deferred_interrupts
from gcsched.support.parameters import Parameters


def tiny_day() -> Day:
    """A late day with no pallet limit, to compile kernels on."""
    return to_day(Instance((Machine("m"),), tuple(Job(f"j{k}", f"o{k // 2}", k + 1, due=0) for k in range(4))))


@dataclass(frozen=True)
class Heuristic:
    """`run` offers solutions to its run control until that says stop."""

    run: Callable[[Day, Any, np.random.Generator, RunControl], None]
    warm_up: Parameters  # with which a short run reaches the kernels
    unit: str  # of its work, as the schedule's statistics count it
    warm_up_for: Callable[[Day], None] = lambda day: None  # runs the further kernels that this day needs

    @cache  # noqa: B019 (solvers live as long as the process)
    def prepare(self) -> None:
        with rare_collections():
            self.run(tiny_day(), self.warm_up, np.random.default_rng(0), RunControl(iterations=2))

    def solve(self, instance: Instance, parameters: Parameters, request: Request) -> Result:
        stats = {"seconds": 0.0, "iterations": 0, self.unit: 0}
        if not instance.jobs:
            return Result(Schedule((), 0.0, stats=stats), ())
        day = to_day(instance, request.underway)
        self.warm_up_for(day)
        stop, lock, trace = threading.Event(), threading.Lock(), [(0.0, math.inf)]
        exchange, first = Exchange(request.workers), to_solution(instance, request.start) if request.start else None

        def record(elapsed: float, tardiness: float) -> None:
            with lock:
                if tardiness < trace[-1][1]:
                    trace.append((max(elapsed, trace[-1][0]), tardiness))
                    if request.progress:
                        request.progress(*trace[-1])
            if tardiness == 0 and request.iterations is None:
                stop.set()

        def work(worker: int) -> tuple[RunControl, float]:
            control = RunControl(request.seconds, request.iterations, stop, record, exchange, worker)
            try:
                if first is not None:
                    control.offer(timed(day, first)[0], first)
                self.run(day, parameters, np.random.default_rng([request.seed, worker]), control)
            except BaseException:
                stop.set()
                raise
            finally:
                exchange.leave(worker)
            return control, control.elapsed()

        with deferred_interrupts(stop) as interrupted, ThreadPoolExecutor(request.workers) as threads:
            try:
                others = [threads.submit(work, worker) for worker in range(1, request.workers)]
            except RuntimeError as error:  # those that did start must not wait for the rest
                stop.set()
                for worker in range(request.workers):
                    exchange.leave(worker)
                raise RunError(f"{request.workers} workers could not be started: {error}") from error
            runs = [work(0), *(future.result() for future in others)]
        best = min((control for control, _ in runs), key=lambda control: control.cost).best
        assert best is not None
        stats["seconds"] = max(elapsed for _, elapsed in runs)
        stats |= sum((control.counts for control, _ in runs), Counter())
        return Result(to_schedule(instance, day, best, stats), tuple(trace[1:]), interrupted=interrupted.is_set())
