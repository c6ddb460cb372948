"""The process in which runs happen. It stays warm between runs and dies with whoever started it."""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from tuning.runs import Attempt, Task
from tuning.targets.process_tree import adopt_orphans, descendants, end_descendants, family, kill_all
from tuning.targets.solver import Solver
from tuning.targets.spec import TargetSpec

_INSTANCES_KEPT = 64
_LONGEST_REASON = 300
_RETIRED = 113


def main() -> None:
    """Serve runs over the socket, and in the scratch folder, that the command line names."""
    connection = Connection(int(sys.argv[1]))
    scratch = Path(sys.argv[2])
    os.set_inheritable(connection.fileno(), False)
    _fork_watchdog(connection, scratch)
    with suppress(EOFError, ConnectionError):  # the parent has gone
        _serve(connection, scratch)


def _serve(connection: Connection, scratch: Path) -> None:
    spec: TargetSpec = connection.recv()
    leaves_no_process = False
    try:
        solver = spec.load()
        solver.prepare()
    except Exception as error:
        connection.send(_describe(error))
        return
    connection.send((solver.version, solver.grace))
    if solver.is_timed_here and adopt_orphans() and psutil.Process().num_threads() == 1:
        _fork_server(connection)
        leaves_no_process = True
    instances: dict[str, Any] = {}
    while True:
        task: Task = connection.recv()
        try:
            instance = _instance_for(task, solver, instances, connection, scratch)
            attempt = _timed_run(task, solver, instance)
        except Exception as error:
            attempt = Attempt("crashed", reason=_describe(error))
        connection.send(replace(attempt, reason=" ".join(attempt.reason.split())[:_LONGEST_REASON]))
        if leaves_no_process and descendants():
            os._exit(_RETIRED)


def _fork_server(connection: Connection) -> None:
    """Return in a copy of this warm process, and in a new copy whenever that ends, so that a kill costs no start.

    All that the old copy started is ended with it. Unless it retired between runs, the driver gets its exit status.
    """
    while pid := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        end_descendants()
        if status != _RETIRED:
            connection.send(status)
    adopt_orphans()


def _fork_watchdog(connection: Connection, scratch: Path) -> None:
    """Leave a tiny process that kills this whole process group once the parent's end of standard input closes.

    A thread could not: compiled code can hold the interpreter for ever, and a solver's children must die too.
    It is no child of the worker, so that all of those are the solver's.
    """
    worker = psutil.Process()
    if (between := os.fork()) == 0:
        if os.fork():
            os._exit(0)
        connection.close()
        os.read(0, 1)
        if worker.is_running():  # a program may have left the group, as `timeout` does
            kill_all(family(worker.pid))
        shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)
    os.waitpid(between, 0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # so that a target which prompts fails at once


def _instance_for(task: Task, solver: Solver, instances: dict[str, Any], connection: Connection, scratch: Path) -> Any:
    """The task's instance, from among the most recently used if it is there."""
    if task.key.digest in instances:
        instance = instances.pop(task.key.digest)
    else:
        connection.send(None)
        instance = solver.format.open(task.name, task.file_name, connection.recv_bytes(), scratch / task.key.digest)
    instances[task.key.digest] = instance
    if len(instances) > _INSTANCES_KEPT:
        oldest = next(iter(instances))
        del instances[oldest]
        shutil.rmtree(scratch / oldest, ignore_errors=True)
    return instance


def _timed_run(task: Task, solver: Solver, instance: Any) -> Attempt:
    cpu = _cpu_seconds()
    wall = time.monotonic()
    attempt = solver.run(task.config, instance, task.key.seed, task.key.cutoff, task.cap)
    cpu = attempt.cpu_seconds or _cpu_seconds() - cpu
    return replace(attempt, cpu_seconds=cpu, wall_seconds=time.monotonic() - wall)


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _describe(error: Exception) -> str:
    return "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
