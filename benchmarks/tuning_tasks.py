"""The three tasks on which tuners are compared: a solver, its presets, training and test files, and a budget."""

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from gcsched.config import Config
from gcsched.support.files import write_json
from tuning import TargetSpec, TuningResult, tune
from tuning.backends.cadical import Cadical
from tuning.budget import SOLVER_TIME, Quota
from tuning.formats.packing import PackedInstance
from tuning.run_rules import RunRules
from tuning.runs import config_id
from tuning.scenario.irace_scenario import read_scenario
from tuning.spaces.resetting import as_point


class Name(StrEnum):
    CADICAL = "cadical"
    HIGHS = "highs"
    RHS_2 = "rhs-2"


@dataclass(frozen=True)
class Task:
    """A solver with its presets, the first of which is its default, and a budget in seconds of its own time."""

    target: TargetSpec
    presets: list[Config]
    cutoff: float
    budget: float
    test_files: list[Path]
    script: Path
    """The independent script that runs a configuration on a test file."""
    keywords: dict[str, Any]
    """What tells `tune` the solver and its instances."""
    training: Sequence[PackedInstance] = field(default=())
    """The instances of an irace scenario."""

    def tune(self, seed: int, folder: Path) -> TuningResult:
        budget: Any = Quota(self.budget, SOLVER_TIME)
        return tune(budget, study=folder, seed=seed, workers=1, **self.keywords)


def make_task(name: Name, shared: Path, work: Path) -> Task:
    if name == Name.CADICAL:
        return _cadical_task(shared, work)
    is_hard = name == Name.RHS_2
    models = shared / "data" / ("hard/families/rhs-2" if is_hard else "solvers/mip")
    # Of the three solvers' defaults, SCIP's leaves the smallest gaps on the hard family.
    target = TargetSpec.of_solvers("scip") if is_hard else TargetSpec.of_solvers("highs", objective="runtime")
    profile = target.load().narrowed_to([{"integers": 1}]).profile(None)
    cutoff = 10.0 if is_hard else 2.0
    return Task(
        target=target,
        presets=[*profile.fixed.values(), *profile.low_priority_presets.values()],
        cutoff=cutoff,
        budget=1200.0 if is_hard else 240.0,
        test_files=sorted((models / "test").iterdir()),
        script=shared / "tools" / "plain_solvers.py",
        keywords={"target": target, "instances": [models / "train"], "cutoff": cutoff},
    )


def _cadical_task(shared: Path, work: Path) -> Task:
    """The scenario has no presets, so it gets those of the ready-made CaDiCaL, cut to its own parameters."""
    folder = work / "cadical"
    if not folder.exists():
        subprocess.run([sys.executable, shared / "tools" / "tuning_scenarios.py", "make", work], check=True)
    scenario = read_scenario(folder / "scenario.txt", RunRules())
    assert scenario.budget is not None and scenario.cutoff is not None
    space = scenario.target.load().space()
    points = {}
    for preset in [{}, *Cadical.presets.values()]:
        values = {name: _as_in_space(space[name].default_value, preset[name]) for name in preset.keys() & space.keys()}
        if point := as_point(space, values):
            points[config_id(point)] = point
    write_json(work / "presets.json", list(points.values()))
    return Task(
        target=scenario.target,
        presets=list(points.values()),
        cutoff=scenario.cutoff,
        budget=scenario.budget.amount,
        test_files=sorted((folder / "test").iterdir()),
        script=folder / "target-runner",
        keywords={"scenario": folder / "scenario.txt", "initial": work / "presets.json"},
        training=scenario.training,
    )


def _as_in_space(default: Any, value: int) -> Any:
    return str(int(value)) if isinstance(default, str) else int(value)
