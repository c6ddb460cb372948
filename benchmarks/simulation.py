"""Real studies in which a run's result is not waited for: it is made up, or taken from an earlier study."""

import io
import math
import pickle
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any
from unittest.mock import patch

from gcsched.support.files import write_atomic
from tuning.runs import Attempt, Task, digest_of
from tuning.workers.sandbox import Sandbox


@contextmanager
def simulated(usual_seconds: Callable[[Task], float], spread: Callable[[Task], float], seed: int) -> Iterator[None]:
    """Give each run its `usual_seconds` times log-normal noise, whose logarithm has this `spread`."""

    def run(sandbox: Sandbox, task: Task, *_: object) -> Attempt:
        noise = random.Random(f"{seed} {task.key}").gauss(0, spread(task))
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


@contextmanager
def sharing_runs(folder: Path) -> Iterator[None]:
    """Make each timed run once for all studies that name this `folder`. Each study is still charged for it."""
    run_anew = Sandbox.run
    folder.mkdir(parents=True, exist_ok=True)

    def run(sandbox: Sandbox, task: Task, *arguments: Any) -> Attempt:
        path = folder / digest_of(task.key)
        if path.exists():
            earlier: Attempt = pickle.loads(path.read_bytes())
            if task.cap is not None and task.cap <= earlier.cpu_seconds:
                return Attempt("capped", cpu_seconds=task.cap, wall_seconds=task.cap)
            if earlier.status != "capped":
                return earlier
        attempt = run_anew(sandbox, task, *arguments)
        write_atomic(path, pickle.dumps(attempt))
        return attempt

    with patch.object(Sandbox, "run", run):
        yield
