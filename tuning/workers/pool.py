"""A queue of runs, and threads that each feed one worker from it, so that workers never wait for the driver."""

import itertools
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from gcsched.errors import RunError
from tuning.runs import Attempt, Errand
from tuning.study.study import Study
from tuning.workers.sandbox import AbandonedError, Sandbox, UnfitWorkerError

ATTEMPTS = 2
_POLL = 0.1
_arrival = itertools.count()


@dataclass(order=True)
class Task:
    """A run on its way. The oldest goes first, so a retry jumps the queue. `attempt` stays None if time ran out.

    A control only checks that the solver still works, and is not stored.
    """

    errand: Errand = field(compare=False)
    latest_start: float = field(compare=False)
    is_control: bool = field(default=False, compare=False)
    attempts: int = field(default=0, compare=False)
    lost_workers: int = field(default=0, compare=False)
    attempt: Attempt | None = field(default=None, compare=False)
    arrival: int = field(default_factory=_arrival.__next__)


class Pool:
    """What local and cluster workers share. Finished tasks and fatal errors arrive in `finished`."""

    def __init__(self, study: Study) -> None:
        self.finished: queue.SimpleQueue[Task | Exception] = queue.SimpleQueue()
        self.slots = 1
        """How many runs can go on at once."""
        self._study = study
        self._waiting: queue.PriorityQueue[Task] = queue.PriorityQueue()
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []

    def submit(self, task: Task) -> None:
        """Queue a run for the next free worker."""
        self._waiting.put(task)

    def close(self) -> None:
        """Abandon the runs in flight and stop the workers."""
        self._closing.set()
        for thread in self._threads:
            thread.join()

    def _spawn(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except AbandonedError:
                pass
            except Exception as error:
                self.finished.put(error)

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]

    def _feed(self, make: Callable[[Task], Attempt], stopped: Callable[[], bool]) -> None:
        """Give tasks to one worker until `stopped`. If the worker fails, its task goes back to the others."""
        while not stopped():
            try:
                task = self._waiting.get(timeout=_POLL)
            except queue.Empty:
                continue
            if time.monotonic() > task.latest_start:
                self.finished.put(task)
                continue
            try:
                attempt = make(task)
            except BaseException:
                self._waiting.put(task)
                raise
            task.attempts += 1
            if attempt.status in ("ok", "refused") or task.attempts >= ATTEMPTS:
                task.attempt = attempt
                self.finished.put(task)
            else:
                self._waiting.put(task)


class LocalPool(Pool):
    """Warm worker processes on this machine."""

    def __init__(self, study: Study, workers: int) -> None:
        super().__init__(study)
        self.slots = workers
        for _ in range(workers):
            self._spawn(self._serve)

    def _serve(self) -> None:
        sandbox, closing = Sandbox(self._study.spec, self._study.version), self._closing.is_set
        try:
            sandbox.start(closing)
            self._feed(
                lambda task: sandbox.run(task.errand, partial(self._study.content, task.errand.key.digest), closing),
                closing,
            )
        except UnfitWorkerError as error:
            raise RunError(f"a worker cannot be used: {error}. Stored runs are safe.") from error
        finally:
            sandbox.stop()
