"""A queue of runs, and threads that each feed one worker from it, so that workers never wait for SMAC."""

import bisect
import itertools
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from gcsched.errors import RunError
from tuning.runs import ANSWERED, Attempt, Task
from tuning.study.study import Study
from tuning.workers.sandbox import AbandonedError, Sandbox, UnfitWorkerError

ATTEMPTS = 2
_POLL = 0.1
_OVERHEADS_KEPT = 200
_arrival = itertools.count()


@dataclass(order=True)
class QueuedTask:
    """A run on its way. The oldest goes first, so a retry jumps the queue. `attempt` stays None if time ran out.

    A control only checks that the solver still works, and is not stored.
    """

    task: Task = field(compare=False)
    latest_start: float = field(compare=False)
    stage: str = field(default="", compare=False)
    is_control: bool = field(default=False, compare=False)
    attempts: int = field(default=0, compare=False)
    lost_workers: int = field(default=0, compare=False)
    failed_on: dict[str, str] = field(default_factory=dict, compare=False)
    """The reason for each cluster worker on which it has failed."""
    attempt: Attempt | None = field(default=None, compare=False)
    arrival: int = field(default_factory=_arrival.__next__)


class Pool:
    """What local and cluster workers share. Finished tasks and fatal errors arrive in `finished`.

    A worker's run goes to `keep` before that worker takes another, so a kill can lose no more than one run a worker.
    """

    def __init__(self, study: Study, keep: Callable[[list[QueuedTask]], None]) -> None:
        self._keep = keep
        self._keeping = threading.Lock()
        self._unkept = deque[QueuedTask]()
        self.finished: queue.SimpleQueue[QueuedTask | Exception] = queue.SimpleQueue()
        self.slots = 1
        """How many runs can go on at once."""
        self.overheads = deque[float](maxlen=_OVERHEADS_KEPT)
        """What the latest runs took their workers beside the solver's own time."""
        self._study = study
        self._waiting: list[QueuedTask] = []
        self._arrived = threading.Condition()
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []

    def submit(self, queued: QueuedTask) -> None:
        """Queue a run for the next free worker."""
        with self._arrived:
            bisect.insort(self._waiting, queued)
            self._arrived.notify(len(self._threads) if queued.failed_on else 1)  # not every worker may take a retry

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

    def _suits(self, queued: QueuedTask, worker: str) -> bool:
        """Whether this worker should take the task."""
        return True

    def _is_settled(self, queued: QueuedTask, attempt: Attempt, worker: str) -> bool:
        """Whether this attempt is the run's result."""
        return attempt.status in (*ANSWERED, "refused") or queued.attempts >= ATTEMPTS

    def _take(self, worker: str) -> QueuedTask | None:
        with self._arrived:
            for position, queued in enumerate(self._waiting):
                if self._suits(queued, worker):
                    return self._waiting.pop(position)
            self._arrived.wait(_POLL)
        return None

    def _feed(self, make: Callable[[QueuedTask], Attempt], stopped: Callable[[], bool], worker: str = "") -> None:
        """Give tasks to one worker until `stopped`. If the worker fails, its task goes back to the others."""
        while not stopped():
            if (queued := self._take(worker)) is None:
                continue
            if time.monotonic() > queued.latest_start:
                self.finished.put(queued)
                continue
            started = time.monotonic()
            try:
                attempt = make(queued)
            except BaseException:
                self.submit(queued)
                raise
            queued.attempts += 1
            if self._is_settled(queued, attempt, worker):
                queued.attempt = attempt
                self._finish(queued)
                self.overheads.append(time.monotonic() - started - attempt.wall_seconds)
            else:
                self.submit(queued)

    def _finish(self, queued: QueuedTask) -> None:
        """Runs that end during one write share the next."""
        self._unkept.append(queued)
        with self._keeping:
            if batch := [self._unkept.popleft() for _ in range(len(self._unkept))]:
                self._keep(batch)
            for kept in batch:
                self.finished.put(kept)


class LocalPool(Pool):
    """Warm worker processes on this machine."""

    def __init__(self, study: Study, keep: Callable[[list[QueuedTask]], None], workers: int) -> None:
        super().__init__(study, keep)
        self.slots = workers
        for _ in range(workers):
            self._spawn(self._serve)

    def _serve(self) -> None:
        sandbox = Sandbox(self._study.spec, self._study.version)
        closing = self._closing.is_set
        try:
            sandbox.start(closing)
            self._feed(
                lambda queued: sandbox.run(queued.task, partial(self._study.content, queued.task.key.digest), closing),
                closing,
            )
        except UnfitWorkerError as error:
            raise RunError(f"a worker cannot be used: {error}. Stored runs are safe.") from error
        finally:
            sandbox.stop()
