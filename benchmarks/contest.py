"""Runs of this code and of a release on the same days, each in a warm process of its own."""

import json
import queue
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from gcsched import RunError, Schedule, read_schedule

_PROGRAM = Path(__file__).with_name("solve_lines.py")


class Entrant(NamedTuple):
    """`config` is a name or JSON, and `python` the interpreter of another release."""

    seconds: float
    config: str = "default"
    workers: int = 1
    python: str | None = None


class Contest:
    """Each run is made once, and `check` gives its tardiness. Time limits are CPU time, so runs may share a machine."""

    def __init__(self, check: Callable[[Path, Schedule], float], seeds: int, parallel: int) -> None:
        self.seeds, self._check, self._parallel = range(seeds), check, parallel
        self._results: dict[tuple[Entrant, Path, int], float] = {}
        self._stats: dict[tuple[Entrant, Path, int], Mapping[str, float]] = {}

    def run(
        self, contenders: Iterable[Entrant], days: Iterable[Path], optima: Mapping[Path, float] | None = None
    ) -> None:
        """Make the missing runs. One that reaches its day's known optimum stops there."""
        contenders = list(contenders)
        wanted = [(entrant, day, seed) for day in days for seed in self.seeds for entrant in contenders]
        idle: dict[str | None, queue.SimpleQueue[subprocess.Popen[str]]] = {
            e.python: queue.SimpleQueue() for e in contenders
        }
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for python, processes in idle.items():
                command = [python, "-I", str(_PROGRAM)] if python else [sys.executable, "-P", str(_PROGRAM)]
                for _ in range(self._parallel):
                    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
                    processes.put(stack.enter_context(process))

            def solve(run: tuple[Entrant, Path, int]) -> None:
                entrant, day, seed = run
                process = idle[entrant.python].get()
                assert process.stdin and process.stdout
                config = json.loads(entrant.config) if entrant.config.startswith("{") else entrant.config
                options = {"config": config, "time_limit": entrant.seconds, "seed": seed, "workers": entrant.workers}
                out = folder / f"{process.pid}.json"
                try:
                    print(
                        json.dumps([str(day), str(out), (optima or {}).get(day, -1), options]),
                        file=process.stdin,
                        flush=True,
                    )
                    if not process.stdout.readline():
                        raise RunError(f"{day}: the solver of {entrant.python or 'this checkout'} failed")
                    schedule = read_schedule(out)
                    self._results[run], self._stats[run] = self._check(day, schedule), schedule.stats
                finally:
                    idle[entrant.python].put(process)

            threads = ThreadPoolExecutor(self._parallel)
            stack.callback(threads.shutdown, cancel_futures=True)
            list(threads.map(solve, [run for run in wanted if run not in self._results]))

    def tardiness(self, entrant: Entrant, day: Path) -> list[float]:
        """For each seed."""
        return [self._results[entrant, day, seed] for seed in self.seeds]

    def rates(self, entrant: Entrant, day: Path, unit: str) -> list[float]:
        """For each seed, the work a second, in a unit of the schedule's statistics."""
        return [(stats := self._stats[entrant, day, seed])[unit] / stats["seconds"] for seed in self.seeds]
