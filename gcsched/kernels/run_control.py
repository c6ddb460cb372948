"""When a run stops, and what it has found so far."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from gcsched.kernels.timing import Solution, copy_of

SLICE_STEPS = 100_000
"""Job placements that a kernel does before it returns to look at the clock and at Ctrl-C: a millisecond or two."""


STEPS_A_SECOND = 1e8  # roughly, on one core

_Entry = TypeVar("_Entry")


class Exchange:
    """A barrier at which the workers of one solve exchange solutions. What a worker gets depends on no clock."""

    def __init__(self, workers: int) -> None:
        self._entries: list[list[Any]] = [[] for _ in range(workers)]
        self._present, self._change = set(range(workers)), threading.Condition()

    def share(self, worker: int, entry: _Entry) -> list[_Entry]:
        """Wait for all that are still at work to come as often as this worker has, and return what they brought."""
        with self._change:
            self._entries[worker].append(entry)
            visits = len(self._entries[worker])
            self._change.notify_all()
            self._change.wait_for(lambda: all(len(self._entries[other]) >= visits for other in self._present))
            if visits > 1:
                self._entries[worker][visits - 2] = None  # all have seen it by now
            return [entries[visits - 1] for entries in self._entries if len(entries) >= visits]

    def leave(self, worker: int) -> None:
        with self._change:
            self._present.discard(worker)
            self._change.notify_all()


class RunControl:
    """One worker's stopping rule and incumbent. Its clock is the CPU time of the thread that made it."""

    def __init__(
        self,
        seconds: float | None = None,
        iterations: int | None = None,
        stop: threading.Event | None = None,
        on_improvement: Callable[[float, float], None] | None = None,
        exchange: Exchange | None = None,
        worker: int = 0,
    ) -> None:
        self._exchange, self._worker, self._steps = exchange or Exchange(1), worker, 0
        self.seconds, self.iterations = seconds, iterations
        self.cost = math.inf
        self.best: Solution | None = None
        self.counts: Counter[str] = Counter()
        self._stop = stop or threading.Event()
        self._on_improvement = on_improvement
        self._began = time.thread_time()

    def elapsed(self) -> float:
        return time.thread_time() - self._began

    def steps(self) -> float:
        """About how many placements the whole run has time for."""
        return self.iterations * SLICE_STEPS if self.iterations else (self.seconds or 0) * STEPS_A_SECOND

    def spend(self, steps: int) -> None:
        """Count placements toward an iteration limit."""
        self._steps += steps
        self.counts["iterations"] = self._steps // SLICE_STEPS

    def share(self, entry: _Entry) -> list[_Entry]:
        """What each worker has at this point of its run, in the workers' order."""
        return self._exchange.share(self._worker, entry)

    def offer(self, cost: float, solution: Solution) -> None:
        """Keep a copy of `solution` if it is the best so far. `cost` is in weighted milliseconds."""
        if cost < self.cost:
            self.cost, self.best = cost, copy_of(solution)
            if self._on_improvement:
                self._on_improvement(self.elapsed(), cost / 1000)

    def spent(self) -> bool:
        """Whether to stop now. A run goes on until it has one solution."""
        if self.best is None:
            return False
        return self.cost == 0 or self._stop.is_set() or (self.seconds is not None and self.elapsed() >= self.seconds)

    def progress(self) -> float:
        """How much of the run is over, from 0 to 1. An iteration limit takes the clock out of it."""
        if self.spent():
            return 1.0
        if self.iterations is not None:
            return max(self.counts["iterations"], self._steps / SLICE_STEPS) / self.iterations
        return min(self.elapsed() / self.seconds, 1 - 1e-9) if self.seconds else 0.0
