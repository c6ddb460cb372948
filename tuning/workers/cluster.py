"""Workers on a `dask.distributed` cluster. They may join and leave at any time."""

import logging
import threading
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from distributed import Client
from distributed.versions import VersionMismatchWarning

from gcsched.errors import InputError, RunError
from tuning.runs import Attempt
from tuning.study.progress import notify
from tuning.study.study import Study
from tuning.workers import remote
from tuning.workers.pool import Pool, Task
from tuning.workers.sandbox import AbandonedError, UnfitWorkerError

_CONNECT_TIMEOUT = 10.0
_LOOK_EVERY = 0.5
_SCHEDULER_PATIENCE = 30.0
_LOST_WORKERS_FORGIVEN = 4


def connect(address: str) -> Client:
    """Connect to a running scheduler. A client listens on no port, and takes its TLS settings from Dask's own."""
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (ValueError, TypeError, AssertionError) as error:
        raise InputError(f"--scheduler {address}: {error}; expected an address like tcp://host:8786") from error
    except (OSError, RuntimeError) as error:
        raise RunError(f"--scheduler {address}: no Dask scheduler answers there: {error}") from error


def worker_threads(client: Client) -> dict[str, int]:
    """How many runs each worker of the cluster takes at once, by address."""
    return dict(client.nthreads())  # type: ignore[no-untyped-call]


@dataclass
class _Member:
    """A cluster worker that passed the version check."""

    address: str
    threads: int
    instances: set[str]
    sending: threading.Lock = field(default_factory=threading.Lock)
    gone: threading.Event = field(default_factory=threading.Event)


class _WorkerLostError(Exception):
    pass


class ClusterPool(Pool):
    """Pins each run to a worker of the driver's choice, so that only checked workers get any."""

    def __init__(self, study: Study, address: str) -> None:
        super().__init__(study)
        self._address = address
        self._client = connect(address)
        self._members: dict[str, _Member] = {}
        self._refused: dict[str, str] = {}
        try:
            self._look_around()
        except BaseException:
            self.close()
            raise
        if not self._members:
            notify(f"Waiting for workers to join {address}.")
        self._spawn(self._watch)

    def close(self) -> None:
        super().close()
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_TIMEOUT)  # type: ignore[no-untyped-call]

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
                    raise RunError(
                        f"the scheduler at {self._address} is gone. Stored runs are safe: "
                        "start it again, then run the command again."
                    ) from error

    def _look_around(self) -> None:
        present = worker_threads(self._client)
        for address, member in list(self._members.items()):
            if address not in present or member.gone.is_set():
                member.gone.set()
                del self._members[address]
                if address not in present:
                    notify(f"The worker {address} has left; its runs go to the others.")
        for address in self._refused.keys() - present.keys():
            del self._refused[address]
        for address in present.keys() - self._members.keys() - self._refused.keys():
            with suppress(OSError):  # it left again, or is not ready: the next look will tell
                self._admit(address, present[address])
        self.slots = max(1, sum(member.threads for member in self._members.values()))
        if present and present.keys() <= self._refused.keys():
            raise RunError(f"every worker of {self._address} was refused: {next(iter(self._refused.values()))}")

    def _admit(self, address: str, threads: int) -> None:
        ours = remote.release()
        try:
            theirs = self._client.run(remote.release, workers=[address])[address]
        except OSError:
            raise
        except Exception as error:
            self._refuse(address, f"it cannot run gcsched {ours} ({type(error).__name__}: {error})")
            return
        if theirs != ours:
            self._refuse(address, f"it has gcsched {theirs}, not {ours}")
            return
        held = self._client.run(remote.held_instances, workers=[address])[address]
        member = self._members[address] = _Member(address, threads, set(held))
        for _ in range(threads):
            self._spawn(partial(self._serve, member))

    def _refuse(self, address: str, reason: str) -> None:
        if address not in self._refused:
            self._refused[address] = reason
            notify(f"The worker {address} is refused: {reason}.")

    def _serve(self, member: _Member) -> None:
        try:
            self._feed(partial(self._attempt, member), lambda: self._closing.is_set() or member.gone.is_set())
        except UnfitWorkerError as error:
            self._refuse(member.address, str(error))
        except _WorkerLostError:
            pass
        finally:
            member.gone.set()

    def _attempt(self, member: _Member, task: Task) -> Attempt:
        """Workers leave for reasons of their own, so only a run that keeps losing them is blamed for it."""
        try:
            return self._call(member, task)
        except (UnfitWorkerError, InputError):
            raise
        except Exception as error:
            if self._closing.is_set():
                raise AbandonedError from error
            task.lost_workers += 1
            if task.lost_workers <= _LOST_WORKERS_FORGIVEN:
                raise _WorkerLostError from error
            return Attempt("killed", reason=f"its cluster worker was lost again and again ({type(error).__name__})")

    def _call(self, member: _Member, task: Task) -> Attempt:
        digest, place = task.errand.key.digest, [member.address]
        with member.sending:
            if digest not in member.instances:
                self._client.run(remote.receive_instance, digest, self._study.content(digest), workers=place)
                member.instances.add(digest)
        run = partial(remote.make_attempt, self._study.spec, self._study.version, task.errand)
        future = self._client.submit(run, workers=place, pure=False)
        try:
            while not (self._closing.is_set() or member.gone.is_set()):
                with suppress(TimeoutError):
                    attempt: Attempt = future.result(timeout=_LOOK_EVERY)
                    return attempt
            raise _WorkerLostError
        finally:
            future.release()  # type: ignore[no-untyped-call]
