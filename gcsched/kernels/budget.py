"""When a run stops, and what it has found so far."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable

from gcsched.kernels.timing import Solution, copy_of

SLICE_STEPS = 100_000
"""Job placements that a kernel does before it returns to look at the clock and at Ctrl-C: a millisecond or two."""


class Budget:
    """One worker's limits and record. Its clock is the CPU time of the thread that made it."""

    def __init__(
        self,
        seconds: float | None = None,
        iterations: int | None = None,
        stop: threading.Event | None = None,
        on_improvement: Callable[[float, float], None] | None = None,
    ) -> None:
        self.seconds, self.iterations = seconds, iterations
        self.cost = math.inf
        self.best: Solution | None = None
        self.trace: list[tuple[float, float]] = []
        self.counts: Counter[str] = Counter()
        self._stop = stop or threading.Event()
        self._on_improvement = on_improvement
        self._began = time.thread_time()

    def elapsed(self) -> float:
        return time.thread_time() - self._began

    def offer(self, cost: float, solution: Solution) -> None:
        """Keep a copy of `solution` if it is the best so far. `cost` is in weighted milliseconds."""
        if cost < self.cost:
            self.cost, self.best = cost, copy_of(solution)
            self.trace.append((self.elapsed(), cost / 1000))
            if self._on_improvement:
                self._on_improvement(*self.trace[-1])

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
            return self.counts["iterations"] / self.iterations
        return min(self.elapsed() / self.seconds, 1 - 1e-9) if self.seconds else 0.0
