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

from tuning.runs import Attempt, Task
from tuning.targets.process import family, kill_all
from tuning.targets.solver import Solver
from tuning.targets.spec import TargetSpec

_INSTANCES_KEPT = 64
_LONGEST_REASON = 300


def main() -> None:
    """Serve runs over the socket, and in the scratch folder, that the command line names."""
    connection, scratch = Connection(int(sys.argv[1])), Path(sys.argv[2])
    os.set_inheritable(connection.fileno(), False)
    _fork_watchdog(connection, scratch)
    with suppress(EOFError, ConnectionError):  # the parent has gone
        _serve(connection, scratch)


def _serve(connection: Connection, scratch: Path) -> None:
    spec: TargetSpec = connection.recv()
    try:
        solver = spec.load()
        solver.prepare()
    except Exception as error:
        connection.send(_describe(error))
        return
    connection.send((solver.version, solver.grace))
    instances: dict[str, Any] = {}
    while True:
        task: Task = connection.recv()
        try:
            instance = _instance_for(task, solver, instances, connection, scratch)
            attempt = _timed_run(task, solver, instance)
        except Exception as error:
            attempt = Attempt("crashed", reason=_describe(error))
        connection.send(replace(attempt, reason=" ".join(attempt.reason.split())[:_LONGEST_REASON]))


def _fork_watchdog(connection: Connection, scratch: Path) -> None:
    """Leave a tiny process that kills this whole process group once the parent's end of standard input closes.

    A thread could not: compiled code can hold the interpreter for ever, and a target's children must die too.
    """
    worker = os.getpid()
    if os.fork() == 0:
        connection.close()
        os.read(0, 1)
        if os.getppid() == worker:  # a program may have left the group, as `timeout` does
            kill_all(process for process in family(worker) if process.pid != os.getpid())
        shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)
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
    cpu, wall = _cpu_seconds(), time.monotonic()
    attempt = solver.run(task.config, instance, task.key.seed, task.key.cutoff, task.cap)
    cpu = attempt.cpu_seconds or _cpu_seconds() - cpu
    return replace(attempt, cpu_seconds=cpu, wall_seconds=time.monotonic() - wall)


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _describe(error: Exception) -> str:
    return "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
