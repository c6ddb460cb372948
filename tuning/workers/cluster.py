"""Workers on a `dask.distributed` cluster. They may join and leave at any time."""

import math
import pkgutil
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gcsched.errors import InputError, RunError
from tuning.progress import notify
from tuning.runs import ANSWERED, Attempt
from tuning.study.study import Study
from tuning.workers import remote
from tuning.workers.pool import ATTEMPTS, Pool, QueuedTask
from tuning.workers.sandbox import AbandonedError, UnfitWorkerError
from tuning.workers.scheduler import DASK_VERSION, connected, in_time, worker_threads

_LOOK_EVERY = 0.5
_SCHEDULER_PATIENCE = 30.0
_LOST_WORKERS_FORGIVEN = 4
_STRIKES = 3
_MOST_WORKERS_TRIED = 8


@dataclass
class _Member:
    """A cluster worker that passed the version check.

    It `works` if its latest run did. `strikes` has the reasons of the runs since then that worked elsewhere.
    """

    address: str
    threads: int
    instances: set[str]
    works: bool = False
    strikes: list[str] = field(default_factory=list)
    sending: threading.Lock = field(default_factory=threading.Lock)
    gone: threading.Event = field(default_factory=threading.Event)


class _WorkerLostError(Exception):
    pass


class ClusterPool(Pool):
    """Pins each run to a worker of the driver's choice, so that only checked workers get any."""

    def __init__(self, study: Study, keep: Callable[[list[QueuedTask]], None], address: str) -> None:
        super().__init__(study, keep)
        self._address = address
        self._connection = ExitStack()
        self._client = self._connection.enter_context(connected(address))
        self._judging = threading.Lock()
        self._members: dict[str, _Member] = {}
        self._refused: dict[str, str] = {}
        try:
            self._look_around()
        except TimeoutError as error:
            self.close()
            raise self._lost() from error
        except BaseException:
            self.close()
            raise
        if not self._members:
            notify(f"Waiting for workers to join {address}.")
        self._spawn(self._watch)

    def close(self) -> None:
        super().close()
        self._connection.close()
        for member in self._members.values():
            if member.strikes and member.address not in self._refused:
                notify(f"The worker {member.address} failed where others succeeded: {member.strikes[-1]}")

    def _suits(self, queued: QueuedTask, worker: str) -> bool:
        """A retry goes to another worker, and to another host if there is one."""
        if not queued.failed_on or not (untried := self._untried(queued)):
            return True
        hosts = set(map(_host, queued.failed_on))
        return worker in ([address for address in untried if _host(address) not in hosts] or untried)

    def _untried(self, queued: QueuedTask) -> list[str]:
        members = list(self._members.values())
        return [
            member.address for member in members if not (member.gone.is_set() or member.address in queued.failed_on)
        ]

    def _is_settled(self, queued: QueuedTask, attempt: Attempt, worker: str) -> bool:
        """A failure stands once it is repeated on a worker that is known to work, or none is left to try."""
        with self._judging:
            member = self._members.get(worker)
            answered = attempt.status in ANSWERED
            if attempt.status == "refused":
                return True
            was_working = member is not None and member.works
            if member is not None:
                member.works = answered
                if answered:
                    member.strikes = []
            if answered:
                for address in queued.failed_on.keys() - {worker}:
                    self._strike(address, queued.failed_on[address])
                return True
            queued.failed_on[worker] = attempt.reason
            is_certain = was_working or len(queued.failed_on) >= _MOST_WORKERS_TRIED or not self._untried(queued)
            return is_certain and queued.attempts >= ATTEMPTS

    def _strike(self, address: str, reason: str) -> None:
        if (member := self._members.get(address)) is None or member.works or address in self._refused:
            return
        member.strikes.append(reason)
        if len(member.strikes) >= _STRIKES:
            self._refused[address] = f"it fails where others succeed: {reason}"
            member.gone.set()
            notify(f"The worker {address} is set aside, as {self._refused[address]}")

    def _on_worker(self, address: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """Sending an instance may take any time, but not beyond the pool's end."""
        call = partial(self._client.run, function, *arguments, workers=[address])
        patience = math.inf if function is remote.receive_instance else _SCHEDULER_PATIENCE
        return in_time(call, patience, self._closing.is_set)[address]

    def _lost(self) -> RunError:
        state = "is gone" if self._client.status == "closed" else "does not respond, and may be frozen"
        return RunError(
            f"the scheduler at {self._address} {state}. Stored runs are safe: "
            "start it again, then run the command again."
        )

    def _watch(self) -> None:
        answered = time.monotonic()
        while not self._closing.wait(_LOOK_EVERY):
            try:
                self._look_around()
                answered = time.monotonic()
            except RunError:
                raise
            except Exception as error:  # Dask reports a lost connection in many ways
                if self._client.status == "closed" or time.monotonic() - answered > _SCHEDULER_PATIENCE:
                    raise self._lost() from error

    def _look_around(self) -> None:
        present = worker_threads(self._client, self._closing.is_set)
        for address, member in list(self._members.items()):
            if address not in present or member.gone.is_set():
                member.gone.set()
                del self._members[address]
                if address not in present:
                    notify(f"The worker {address} has left; its runs go to the others.")
        for address in self._refused.keys() - present.keys():
            del self._refused[address]
        joined = present.keys() - self._members.keys() - self._refused.keys()
        for address in joined:
            with suppress(OSError):  # it left again, or is not ready: the next look will tell
                self._admit(address, present[address])
        for member in (self._members[address] for address in joined & self._members.keys()):  # a retry can now pick any
            for _ in range(member.threads):
                self._spawn(partial(self._serve, member))
        self.slots = max(1, sum(member.threads for member in self._members.values()))
        if present and present.keys() <= self._refused.keys():
            raise RunError(f"every worker of {self._address} was refused: {next(iter(self._refused.values()))}")

    def _admit(self, address: str, threads: int) -> None:
        ours = remote.release()
        try:
            theirs = self._on_worker(address, remote.release)
            dask = self._on_worker(address, pkgutil.resolve_name, "distributed:__version__")
        except OSError:
            raise
        except Exception as error:
            self._refuse(address, f"it cannot run gcsched {ours} ({type(error).__name__}: {error})")
            return
        if theirs != ours:
            self._refuse(address, f"it has gcsched {theirs}, not {ours}")
            return
        if dask != DASK_VERSION:
            self._refuse(address, f"it has Dask {dask}, not {DASK_VERSION}")
            return
        held = self._on_worker(address, remote.held_instances)
        self._members[address] = _Member(address, threads, set(held))

    def _refuse(self, address: str, reason: str) -> None:
        if address not in self._refused:
            self._refused[address] = reason
            notify(f"The worker {address} is refused: {reason}.")

    def _serve(self, member: _Member) -> None:
        def stopped() -> bool:
            return self._closing.is_set() or member.gone.is_set()

        try:
            self._feed(partial(self._attempt, member), stopped, member.address)
        except UnfitWorkerError as error:
            self._refuse(member.address, str(error))
        except _WorkerLostError:
            pass
        finally:
            member.gone.set()

    def _attempt(self, member: _Member, queued: QueuedTask) -> Attempt:
        """Workers leave for reasons of their own, so only a run that keeps losing them is blamed for it."""
        try:
            return self._call(member, queued)
        except (UnfitWorkerError, InputError):
            raise
        except Exception as error:
            if self._closing.is_set():
                raise AbandonedError from error
            queued.lost_workers += 1
            if queued.lost_workers <= _LOST_WORKERS_FORGIVEN:
                raise _WorkerLostError from error
            return Attempt("killed", reason=f"its cluster worker was lost again and again ({type(error).__name__})")

    def _call(self, member: _Member, queued: QueuedTask) -> Attempt:
        digest = queued.task.key.digest
        place = [member.address]
        with member.sending:
            if digest not in member.instances:
                self._on_worker(member.address, remote.receive_instance, digest, self._study.content(digest))
                member.instances.add(digest)
        run = partial(remote.make_attempt, self._study.spec, self._study.version, queued.task)
        future = self._client.submit(run, workers=place, pure=False)
        try:
            while not (self._closing.is_set() or member.gone.is_set()):
                with suppress(TimeoutError):
                    attempt: Attempt = future.result(timeout=_LOOK_EVERY)
                    return attempt
            raise _WorkerLostError
        finally:
            future.release()  # type: ignore[no-untyped-call]


def _host(address: str) -> str:
    return address.rpartition(":")[0]
