"""Solving one day with several configurations at once."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Protocol

from gcsched.config import Config
from gcsched.errors import InputError, RunError
from gcsched.model.request import Progress
from gcsched.model.result import Result
from gcsched.support.interrupts import deferred_interrupts

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 3.0  # for a search to wind up after Ctrl-C; one that is still compiling is left behind


class Solve(Protocol):
    """`gcsched.solve` or a replan, with the day and the limits settled."""

    def __call__(self, config: Config, *, seed: int, workers: int, progress: Progress | None) -> Result: ...


class _Abandoned(Exception):
    """Ends a search whose result is no longer waited for."""


def solve_in_parallel(
    solve: Solve, configs: Sequence[Config], *, seed: int, workers: int, progress: Progress | None
) -> tuple[int, Result, bool]:
    """The best configuration's place and result, and whether Ctrl-C came. The first gets all spare workers.

    Ctrl-C ends them all, and their plans count. The others are not waited for once the first is proven optimal, and
    one that gives no plan, as an exact solver may, is left out.
    """
    over = threading.Event()
    lock = threading.Lock()
    best = [float("inf")]

    def improved(seconds: float, tardiness: float) -> None:
        with lock:
            if over.is_set():
                raise _Abandoned
            if progress and tardiness < best[0]:
                best[0] = tardiness
                progress(seconds, tardiness)

    def run(place: int, workers: int = 1) -> Result:
        return solve(configs[place], seed=(seed + place) % 2**64 if place else seed, workers=workers, progress=improved)

    others = [_in_background(run, place) for place in range(1, len(configs))]
    try:
        first = run(0, workers - len(others))
        with deferred_interrupts(threading.Event()) as interrupted:
            while not first.optimal and wait(others, _POLL_SECONDS).not_done:
                if first.interrupted or interrupted.is_set():
                    wait(others, _GRACE_SECONDS)
                    break
        results = {0: first} | {
            place: other.result()
            for place, other in enumerate(others, 1)
            if other.done() and not isinstance(other.exception(), InputError | RunError)
        }
    finally:
        over.set()
    place = min(results, key=lambda place: results[place].total_tardiness)
    return place, results[place], first.interrupted or interrupted.is_set()


def _in_background(run: Callable[[int], Result], place: int) -> Future[Result]:
    """Unlike an executor's, this thread does not hold up the program's end."""
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(run(place))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future
