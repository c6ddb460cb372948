"""Kill a whole study with `kill -9` at random moments, and check that nothing is lost, repeated or left running."""

import ast
import json
import math
import random
import shlex
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import psutil
from typer import Option

from gcsched.errors import RunError
from gcsched.support.command import run
from gcsched.support.durations import format_duration, parse_duration
from tuning import load_runs, study_status
from tuning.options import InstancesOption, ObjectiveOption, WorkersOption
from tuning.runs import ANSWERED, RunKey
from tuning.study.store import FILE_NAME
from tuning.workers.runner import count_slots

STAGES = ("start", "tuning", "portfolio", "report")
_STAGE_SHARES = {"tuning": 0.25, "portfolio": 0.25}
"""At least this much of the budget goes to each, so kills that are spread over it land inside the stage."""
_LOGGED_STUDY = """
import os, runpy, sys
from tuning.workers.runner import Runner
from tuning.workers.sandbox import Sandbox

log = os.open(sys.argv.pop(1), os.O_WRONLY | os.O_APPEND)
run = Sandbox.run
repeat = Runner.repeat
checks = []

def logged_run(sandbox, task, *rest):
    if not any(task is check for check in checks):
        os.write(log, b"%r\\n" % ((*task.key, task.cap),))
    return run(sandbox, task, *rest)

def noted_repeat(runner, task):
    checks.append(task)
    return repeat(runner, task)

Sandbox.run = logged_run
Runner.repeat = noted_repeat
runpy.run_module("experiments.study", run_name="__main__")
"""
"""The study's command, noting each run as it starts. The store would show a repeated run only once.

The one run that a restart repeats on purpose, to check a deterministic target, is not noted.
"""
_SLEEPER = """#!/bin/sh
sleep "$(awk -v x="$2" '{print 0.01 + (x - $1) ^ 2}' "$1")"
"""
_SLEEPER_INSTANCES = 24


class KillResult(NamedTuple):
    """What a study came through: the kills by the stage that it was in, its runs, their starts, and its time."""

    kills: Counter[str]
    runs: int
    executions: int
    spent: float


def kill_repeatedly(
    folder: Path,
    budget: float,
    kills: int,
    arguments: Sequence[str] = (),
    seed: int = 0,
    longest_delay: float = math.inf,
    workers: int | None = None,
) -> KillResult:
    """Start and kill one study `kills` times, then let it finish. Raise RunError if any promise is broken."""
    folder.mkdir(parents=True, exist_ok=True)
    starts, executions = folder / "starts.log", 0
    command = [sys.executable, "-c", _LOGGED_STUDY, str(starts), f"--study={folder}", f"--budget={budget}", *arguments]
    command.append(f"--workers={(workers := count_slots(workers))}")
    rng, landed, kept, running = random.Random(seed), Counter[str](), set[tuple[Any, ...]](), 0.0
    cycle = ("tuning", "portfolio", "report", "start", "tuning", "portfolio")
    aims = sorted((cycle[number % len(cycle)] for number in range(kills)), key=STAGES.index)
    for aim in [*aims, None]:
        starts.write_text("")
        started, stored = time.time(), _stored(folder)
        with tempfile.TemporaryFile() as log, subprocess.Popen(command, stdout=log, stderr=log) as study:
            try:
                if aim is None:
                    study.wait()
                else:
                    longest = 2 * budget * _STAGE_SHARES[aim] / (aims.count(aim) + 1) if aim in _STAGE_SHARES else 1.5
                    stage = _wait_for(study, folder, aim, rng.uniform(0, min(longest, longest_delay)))
                    if study.poll() is None:
                        _kill(study)
                        landed[stage] += 1
            finally:
                study.kill()
            if study.wait() > 0:
                log.seek(0)
                raise RunError(f"the study failed after {landed.total()} kills:\n{log.read().decode()[-2000:]}")
        running += time.time() - started
        now = set(query(folder, "SELECT * FROM runs"))
        _require(kept <= now, f"{len(kept - now)} recorded runs were lost or changed")
        made = list(map(ast.literal_eval, starts.read_text().splitlines()))
        _require(len(made) == len(_missing(made, stored)), "a run was repeated that no kill had caught in flight")
        unstored = len(_missing(made, _stored(folder)))
        _require(unstored <= workers, f"{unstored} runs were started but not stored, with only {workers} in flight")
        kept, executions = now, executions + len(made)
    runs, spent = load_runs(folder, everything=True), sum(study_status(folder).spent.values())
    _require(query(folder, "PRAGMA integrity_check") == [("ok",)], "the store is damaged")
    _require(executions >= len(runs), "not all runs were counted")
    _require(bool(runs["status"].isin(ANSWERED).all()), "a kill was recorded as a failed run")
    _require(spent <= running, "the clock counted time during which the study was not running")
    _check_report(folder / "report")
    return KillResult(landed, len(runs), executions, spent)


def _stored(folder: Path) -> dict[tuple[Any, ...], float]:
    """For each key, the longest cap that its stored runs answer."""
    key = ", ".join(RunKey._fields)
    rows = query(folder, f"SELECT {key}, MAX(IIF(status = 'capped', cost, 9e999)) FROM runs GROUP BY {key}")
    return {row[:-1]: row[-1] for row in rows}


def _missing(starts: list[tuple[Any, ...]], stored: dict[tuple[Any, ...], float]) -> set[tuple[Any, ...]]:
    return {start for start in starts if stored.get(start[:-1], 0) < (start[-1] or math.inf)}


def timed_program(folder: Path) -> list[str]:
    """Write a program that sleeps the longer the further x is from its instance's number. Return a study's options."""
    (folder / "in").mkdir(parents=True)
    numbers = {f"p{k}": 0.2 + 0.6 * k / _SLEEPER_INSTANCES for k in range(_SLEEPER_INSTANCES)}
    for name, number in numbers.items():
        (folder / "in" / name).write_text(f"{number}\n")
    (folder / "features.csv").write_text("instance,best\n" + "".join(f"{k},{v}\n" for k, v in numbers.items()))
    (folder / "space.pcs").write_text("x real [0, 1] [0.1]\n")
    (folder / "solve").write_text(_SLEEPER)
    command = f"--target-command=sh {shlex.quote(str(folder / 'solve'))} {{instance}} {{x}}"
    files = {"space": "space.pcs", "instances": "in", "features": "features.csv"}
    return [command, "--objective=runtime", "--cutoff=0.2", *(f"--{k}={folder / name}" for k, name in files.items())]


def _wait_for(study: subprocess.Popen[bytes], folder: Path, aim: str, delay: float) -> str:
    """Wait until `delay` after the study has got to work in the stage `aim`, and return the stage that it is in."""
    due, stage = None, "start"
    while study.poll() is None and (due is None or time.monotonic() < due):
        time.sleep(0.05)
        for (text,) in query(folder, "SELECT value FROM state WHERE key = 'writer'"):
            if (writer := json.loads(text)) and writer["pid"] == study.pid:
                stage = writer["stage"] if writer["stage"] in STAGES else "start"
        if due is None and STAGES.index(stage) >= STAGES.index(aim):
            due = time.monotonic() + delay
    return stage


def _kill(study: subprocess.Popen[bytes]) -> None:
    workers = psutil.Process(study.pid).children(recursive=True)
    study.kill()
    patience = time.monotonic() + 120
    while (alive := [worker for worker in workers if _is_alive(worker)]) and time.monotonic() < patience:
        time.sleep(0.05)
    _require(not alive, f"{len(alive)} workers outlived their parent")


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    return False


def query(folder: Path, sql: str) -> list[tuple[Any, ...]]:
    """Read the store directly, so that the check does not rest on the code that it checks."""
    if not (folder / FILE_NAME).exists():
        return []
    with closing(sqlite3.connect(folder / FILE_NAME, timeout=60)) as db:
        return db.execute(sql).fetchall()


def _check_report(report: Path) -> None:
    summary = json.loads((report / "summary.json").read_text())
    predictions = (report / "predictions.csv").read_text().splitlines()[1:]
    cost = summary["cost"]
    _require(len(predictions) == summary["instances"] > 0, "the predictions do not cover the instances")
    _require(cost["virtual_best"] <= min(cost["selector"], cost["single_best"]) + 1e-9, "the summary is inconsistent")
    _require((report / "report.html").read_text().rstrip().endswith("</html>"), "the report is cut short")


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise RunError(fault)


def main(
    kills: Annotated[int, Option(min=1)] = 20,
    budget: Annotated[str, Option(metavar="T", help="The study's budget.")] = "3min",
    instances: InstancesOption = None,
    workers: WorkersOption = None,
    seed: Annotated[int, Option(help="Decides the moments.")] = 0,
    objective: ObjectiveOption = None,
) -> None:
    """Run the check, which exits with status 1 if the study loses or repeats a run or ends with no valid report.

    The study is of the built-in solver, or with `--objective runtime` of a program that sleeps.
    """
    seconds = parse_duration(budget, "--budget")
    arguments = [f"--instances={pattern}" for pattern in instances or ()]
    with tempfile.TemporaryDirectory() as folder:
        if objective == "runtime":
            arguments += timed_program(Path(folder))
        result = kill_repeatedly(Path(folder, "study"), seconds, kills, arguments, seed, workers=workers)
    stages = ", ".join(f"{stage} {result.kills[stage]}" for stage in STAGES)
    print("| Kills | By stage | Runs | Repeated, as in flight | Budget used | Report |\n|---|---|---|---|---|---|")
    used = f"{format_duration(result.spent)} of {format_duration(seconds)}"
    print(f"| {result.kills.total()} | {stages} | {result.runs} | {result.executions - result.runs} | {used} | valid |")


if __name__ == "__main__":
    run(main, "python -m benchmarks.kill")
