"""Makes runs for a study: each is paid for once, and stored as soon as it ends."""

import math
import queue
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from statistics import fmean

from gcsched.errors import InputError, RunError
from gcsched.support.cores import usable_cores
from gcsched.support.durations import format_duration
from tuning.options import check_range
from tuning.progress import ProgressDisplay, notify
from tuning.runs import ANSWERED, Attempt, Run, RunKey, RunRequest, Task
from tuning.study.study import Study
from tuning.workers.pool import LocalPool, Pool, QueuedTask

_OVERTIME = 1.0
_SECONDS_BETWEEN_LOOKS = 0.5
_RUNS_TO_MEASURE = 20
_QUEUED_FOR_EACH_SLOT = 4
_FAILURES_AT_START = 12
_FAILURES_LATER = 60
_CONFIGS_TO_BLAME_THE_TARGET = 4


def count_slots(workers: int | None = None, scheduler: str | None = None, threads: int = 1) -> int:
    """How many runs would go on at once. For a cluster that is still filling up, `workers` says what to expect."""
    check_range("--workers", workers, 1)
    if workers is not None or scheduler is None:
        return workers or max(usable_cores() // threads, 1)
    from tuning.workers.scheduler import count_threads

    return max(1, count_threads(scheduler))


class Runner(AbstractContextManager["Runner"]):
    """Local worker processes, or the cluster at `scheduler`. Use it in a `with` block, for any number of stages."""

    def __init__(self, study: Study, workers: int | None = None, scheduler: str | None = None) -> None:
        self._study = study
        self._scheduler = scheduler
        self._expected = 1 if scheduler and workers is None else count_slots(workers, None, study.spec.threads)
        self._pool: Pool | None = None
        self._requests: defaultdict[tuple[RunKey, float | None], list[RunRequest]] = defaultdict(list)
        self._ready: list[tuple[RunRequest, Run | None]] = []
        self._failures: list[QueuedTask] = []
        self._control: QueuedTask | None = None
        self._mutex = threading.Lock()
        if scheduler is None and self._expected > (cores := usable_cores()):
            notify(f"{self._expected} workers share {cores} cores, so fewer runs will fit than are planned.")
        study.compile()

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the workers."""
        if self._pool is not None:
            self._pool.close()
            with suppress(InputError, RunError):  # this must not hide the error that is closing the runner
                self._take_finished(0)
            self._pool = None

    @property
    def slots(self) -> int:
        """How many runs can go on at once."""
        return max(self._expected, self.start().slots) if self._scheduler else self._expected

    @property
    def in_flight(self) -> int:
        """How many runs have been asked for and are not collected yet."""
        return len(self._requests)

    def start(self) -> Pool:
        """Start the workers now rather than at the first run, so that they warm up while the caller gets ready."""
        if self._pool is None:
            if self._scheduler is None:
                self._pool = LocalPool(self._study, self._store, self._expected)
            else:
                from tuning.workers.cluster import ClusterPool

                self._pool = ClusterPool(self._study, self._store, self._scheduler)
        return self._pool

    def submit(self, request: RunRequest, deadline: float | None = None) -> None:
        """Ask for a run without waiting. It is dropped if no worker is free in time to end it by `deadline`."""
        with self._mutex:  # or its run could be stored between the look for it and the request
            self._submit(request, deadline)

    def _submit(self, request: RunRequest, deadline: float | None) -> None:
        study = self._study
        key = study.key(request)
        if (run := study.history.find(key, request.instance, request.cap)) is not None:
            study.history.log_trial(request, key)
            self._ready.append((request, run))
            return
        latest_start = math.inf if deadline is None else deadline - study.times.expected(request.cutoff)
        cap = None if (key, None) in self._requests else request.cap  # a whole run answers any cap
        if (key, cap) not in self._requests:
            if time.monotonic() > latest_start:
                self._ready.append((request, None))
                return
            entry = study.instance(request.instance)
            task = Task(key, study.canonical(request.config), entry.name, entry.file_name, cap)
            self.start().submit(QueuedTask(task, latest_start, study.clock.stage))
        self._requests[key, cap].append(request)

    def collect(self, timeout: float = 0.5) -> list[tuple[RunRequest, Run | None]]:
        """Return what has ended, waiting up to `timeout` for the first. None stands for a dropped run."""
        if errors := self._take_finished(0 if self._ready else timeout):
            raise errors[0]
        self._judge_failures()
        if self._pool and len(overheads := list(self._pool.overheads)) >= _RUNS_TO_MEASURE:
            self._study.seconds_around_a_run = max(fmean(overheads), 0.0)
        ready = self._ready
        self._ready = []
        return ready

    def run_all(
        self, requests: Iterable[RunRequest], *, deadline: float | None = None, label: str = "Running"
    ) -> list[Run | None]:
        """Make the runs that are not stored yet, in order, and return all. None stands for one that time left out."""
        requests = list(requests)
        unsent = deque(request for request in requests if self._study.find(request) is None)
        unanswered = set(unsent)
        needed = len(unsent)
        started = time.monotonic()
        end = math.inf if deadline is None else deadline
        with ProgressDisplay(label) as display:
            while unanswered and time.monotonic() < end + _OVERTIME:
                while unsent and len(unanswered) - len(unsent) < _QUEUED_FOR_EACH_SLOT * self.slots:
                    self.submit(unsent.popleft(), deadline)
                unanswered.difference_update(request for request, _ in self.collect())
                now = time.monotonic()
                done = len(requests) - len(unanswered)
                left = min((now - started) / max(needed - len(unanswered), 1) * len(unanswered), end - now)
                display.update(
                    done / len(requests), f"{done} of {len(requests)} runs, {format_duration(round(left))} left"
                )
        self.require_success()
        return [self._study.find(request) for request in requests]

    def repeat(self, task: Task) -> Attempt:
        """Make a run once more, and wait for it. The attempt is not stored."""
        control = QueuedTask(task, math.inf, is_control=True)
        self.start().submit(control)
        while control.attempt is None:
            if errors := self._take_finished(_SECONDS_BETWEEN_LOOKS):
                raise errors[0]
        return control.attempt

    def require_success(self) -> None:
        """Stop the study if runs have failed and none has ever succeeded."""
        if self._failures and not self._study.history.whole:
            raise self._give_up()

    def _judge_failures(self) -> None:
        """Stop after many failures in a row, unless a control, a repeat of a run that once worked, still works.

        Without the control, a few instances on which every run fails would stop the study at each restart.
        """
        enough = _FAILURES_LATER if self._study.history.has_success else _FAILURES_AT_START
        configs = {queued.task.key.config_id for queued in self._failures}
        if self._control is not None:
            if (attempt := self._control.attempt) is None:
                return
            self._control = None
            if attempt.status in ANSWERED:
                self._failures.clear()
            elif len(self._failures) >= enough:
                raise self._give_up()
        elif len(self._failures) >= enough and len(configs) >= _CONFIGS_TO_BLAME_THE_TARGET:
            if (success := self._study.history.last_success()) is None:
                raise self._give_up()
            self._control = QueuedTask(success, math.inf, is_control=True, arrival=-1)
            self.start().submit(self._control)

    def _store(self, batch: list[QueuedTask]) -> None:
        """Store finished runs and their trials. The workers' threads call this."""
        history = self._study.history
        clock = self._study.clock
        with self._mutex, self._study.atomically():
            for queued in batch:
                if queued.attempt is not None and not queued.is_control:
                    key = queued.task.key
                    config = queued.task.config
                    at = clock.spent()
                    history.record(key, config, queued.attempt, attempts=queued.attempts, stage=queued.stage, at=at)
                    for request in self._requests.get((key, queued.task.cap), ()):
                        history.log_trial(request, key)

    def _take_finished(self, timeout: float) -> list[Exception]:
        """Take what the workers have finished, waiting up to `timeout` for the first, and return their errors."""
        errors: list[Exception] = []
        with suppress(queue.Empty):
            while self._pool is not None:
                item = self._pool.finished.get(timeout=timeout)
                timeout = 0
                if not isinstance(item, QueuedTask):
                    errors.append(item)
                elif not item.is_control:
                    self._answer(item)
        return errors

    def _answer(self, queued: QueuedTask) -> None:
        if queued.attempt is not None and queued.attempt.status in ANSWERED:
            self._failures.clear()
        elif queued.attempt is not None and queued.attempt.status != "refused":
            self._failures.append(queued)
        for request in self._requests.pop((queued.task.key, queued.task.cap), ()):
            self._ready.append((request, self._study.history.find(queued.task.key, request.instance, request.cap)))

    def _give_up(self) -> RunError:
        """So many failures in a row point at the machine or the target, so they must not count against anything."""
        failures = self._failures
        self._failures = []
        self.close()  # runs that end meanwhile fail for the same reason
        failures = failures + self._failures
        self._failures = []
        self._study.history.set_aside([queued.task.key for queued in failures])
        reasons = [queued.attempt.reason for queued in failures if queued.attempt]
        which = "the last" if self._study.history.has_success else "all"
        return RunError(
            f"{which} {len(failures)} runs failed, so the study has stopped. "
            f"The usual reason: {max(reasons, key=reasons.count)}\nFix that and run the command again to retry them."
        )
