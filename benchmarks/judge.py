"""Running a study's advice with an independent script, which shares nothing with gcsched."""

import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gcsched.support.files import read_json, write_json
from portfolio.solver_choice import Step
from tuning.runs import digest_of


class Verdict(NamedTuple):
    """What the script says of the last step that ran, with the `seconds` of all steps."""

    status: str
    seconds: float
    objective: float | None = None
    bound: float | None = None
    gap: float = 0.0

    @property
    def is_solved(self) -> bool:
        return self.status != "unsolved"


def judge(script: Path, file: Path, steps: Sequence[Step], cutoff: float, seed: int) -> Verdict:
    """Run the steps in turn, until one solves the file."""
    spent = 0.0
    for step in steps:
        limit = min(step.seconds or cutoff, cutoff - spent)
        command = [sys.executable, script, step.solver, file, limit, seed, json.dumps(step.config)]
        last_line = subprocess.check_output(list(map(str, command))).splitlines()[-1]
        verdict = Verdict(**json.loads(last_line))
        spent += min(verdict.seconds, limit)
        if verdict.is_solved:
            break
    return verdict._replace(seconds=spent)


def judge_once(script: Path, file: Path, steps: Sequence[Step], cutoff: float, seed: int, work: Path) -> Verdict:
    """Return the verdict that the folder `work` holds, or else judge and store it there."""
    settings = [(step.solver, step.config, step.seconds) for step in steps]
    stored = work / "judged" / f"{file.name}-{digest_of([settings, cutoff, seed])}.json"
    if not stored.exists():
        write_json(stored, judge(script, file, steps, cutoff, seed)._asdict())
    return Verdict(**read_json(stored))
