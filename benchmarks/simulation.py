"""Real studies of a simulated solver: the toolkit runs as it is, but each run's result is made up at once."""

import io
import math
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from unittest.mock import patch

from tuning.runs import Attempt, Task
from tuning.workers.sandbox import Sandbox


@contextmanager
def simulated(usual_seconds: Callable[[Task], float], spread: float, seed: int) -> Iterator[None]:
    """Give each run its `usual_seconds` times log-normal noise, whose logarithm has this `spread`."""

    def run(sandbox: Sandbox, task: Task, *_: object) -> Attempt:
        noise = random.Random(f"{seed} {task.key}").gauss(0, spread)
        seconds = usual_seconds(task) * math.exp(noise)
        cutoff = task.key.cutoff
        if task.cap is not None and seconds > task.cap:
            return Attempt("capped", cpu_seconds=task.cap, wall_seconds=task.cap)
        if seconds > cutoff:
            # The further a run is from its end, the wider is the gap that it leaves.
            gap = min(1e-4 * (seconds / cutoff) ** 4, 1.0)
            return Attempt("unsolved", gap=gap, cpu_seconds=cutoff, wall_seconds=cutoff)
        return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds, wall_seconds=seconds)

    with patch.object(Sandbox, "run", run), patch.object(Sandbox, "start"), redirect_stderr(io.StringIO()):
        yield
