"""Runs of this code and of a release on the same days, each in a warm process of its own."""

import json
import queue
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from gcsched import RunError, Schedule, read_schedule

_PROGRAM = Path(__file__).with_name("solve_lines.py")


class Candidate(NamedTuple):
    """`config` is a name or JSON, and `python` the interpreter of another release.

    `extra` has further keywords of `solve`, or those of `replan` with the file of its `plan`.
    """

    seconds: float
    config: str = "default"
    workers: int = 1
    python: str | None = None
    extra: tuple[tuple[str, object], ...] = ()


Policy = Candidate | Callable[[Path], Candidate]
"""What to run: always the same, or a choice for each day."""


def chosen(policy: Policy, day: Path) -> Candidate:
    return policy if isinstance(policy, Candidate) else policy(day)


class SolverRuns:
    """Each run is made once, and `check` gives its tardiness. Time limits are CPU time, so runs may share a machine."""

    def __init__(self, check: Callable[[Path, Schedule], float], seeds: int, parallel: int) -> None:
        self.seeds, self._check, self._parallel = range(seeds), check, parallel
        self._results: dict[tuple[Candidate, Path, int], float] = {}
        self._stats: dict[tuple[Candidate, Path, int], Mapping[str, float]] = {}

    def run(
        self,
        policies: Collection[Policy],
        days: Iterable[Path],
        optima: Mapping[Path, float],
        measure: Callable[[Path, Schedule], Mapping[str, float]] = lambda _, schedule: schedule.stats,
    ) -> None:
        """Make the missing runs. One that reaches its day's known optimum stops there. `measure` gives its `stats`."""
        wanted = dict.fromkeys((chosen(p, day), day, seed) for day in days for seed in self.seeds for p in policies)
        idle = {candidate.python: queue.SimpleQueue[subprocess.Popen[str]]() for candidate, _, _ in wanted}
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for python, processes in idle.items():
                command = [python, "-I", str(_PROGRAM)] if python else [sys.executable, "-P", str(_PROGRAM)]
                for _ in range(self._parallel):
                    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
                    processes.put(stack.enter_context(process))

            def solve(run: tuple[Candidate, Path, int]) -> None:
                (seconds, config, workers, python, extra), day, seed = run
                process = idle[python].get()
                assert process.stdin and process.stdout
                config = json.loads(config) if config.startswith("{") else config
                options = {"config": config, "time_limit": seconds, "seed": seed, "workers": workers, **dict(extra)}
                out = folder / f"{process.pid}.json"
                request = json.dumps([str(day), str(out), optima.get(day, -1), options])
                try:
                    print(request, file=process.stdin, flush=True)
                    if not process.stdout.readline():
                        raise RunError(f"{day}: the solver of {python or 'this checkout'} failed")
                    schedule = read_schedule(out)
                    self._results[run], self._stats[run] = self._check(day, schedule), measure(day, schedule)
                finally:
                    idle[python].put(process)

            threads = ThreadPoolExecutor(self._parallel)
            stack.callback(threads.shutdown, cancel_futures=True)
            list(threads.map(solve, [run for run in wanted if run not in self._results]))

    def tardiness(self, policy: Policy, day: Path) -> list[float]:
        """For each seed."""
        return [self._results[chosen(policy, day), day, seed] for seed in self.seeds]

    def stats(self, candidate: Candidate, day: Path, name: str) -> list[float]:
        """For each seed."""
        return [self._stats[candidate, day, seed][name] for seed in self.seeds]

    def rates(self, candidate: Candidate, day: Path, unit: str) -> list[float]:
        """For each seed, the work a second, in a unit of the schedule's statistics."""
        return [(stats := self._stats[candidate, day, seed])[unit] / stats["seconds"] for seed in self.seeds]
