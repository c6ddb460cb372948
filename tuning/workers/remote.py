"""What runs inside a Dask worker. Each run goes to a sandbox there, so a solver's crash spares the worker."""

import threading
from pathlib import Path

from distributed import get_worker
from distributed.core import Status
from distributed.worker import Worker

from gcsched.support.files import write_atomic
from gcsched.version import __version__
from tuning.runs import Attempt, Task
from tuning.targets.spec import TargetSpec
from tuning.workers.sandbox import Sandbox

_KEEP_WARM = 30.0
_mutex = threading.Lock()
_idle: dict[Sandbox, tuple[tuple[TargetSpec, str], threading.Timer]] = {}


def release() -> str:
    """This process's release. Each sandbox checks the solver's version."""
    return __version__


def held_instances(dask_worker: Worker) -> list[str]:
    """The digests of the instances that this worker has received."""
    return [path.name for path in _folder(dask_worker).glob("[!.]*")]


def receive_instance(digest: str, content: bytes, dask_worker: Worker) -> None:
    """Keep an instance in the worker's own scratch folder, for as long as the worker lives."""
    write_atomic(_folder(dask_worker) / digest, content)


def make_attempt(spec: TargetSpec, version: str, task: Task) -> Attempt:
    """Make one attempt at a run, and give up once the driver cancels it or disappears, or this worker closes."""
    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status in (Status.closing, Status.closed)

    sandbox = _borrow(spec, version)
    try:
        return sandbox.run(task, (_folder(worker) / task.key.digest).read_bytes, abandoned)
    finally:
        timer = threading.Timer(_KEEP_WARM, _retire, [sandbox])
        timer.daemon = True
        with _mutex:
            _idle[sandbox] = (spec, version), timer
        timer.start()


def _folder(worker: Worker) -> Path:
    return Path(worker.local_directory) / "gcsched-instances"


def _borrow(spec: TargetSpec, version: str) -> Sandbox:
    with _mutex:
        for sandbox, (loaded, timer) in _idle.items():
            if loaded == (spec, version):
                timer.cancel()
                del _idle[sandbox]
                return sandbox
    return Sandbox(spec, version)


def _retire(sandbox: Sandbox) -> None:
    with _mutex:
        if _idle.pop(sandbox, None) is None:
            return
    sandbox.stop()
