"""What an irace scenario asks for, in the toolkit's terms."""

import os
import shlex
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gcsched.errors import InputError
from tuning.budget import RUNS, SOLVER_TIME, Quota
from tuning.cost_scale import PENALTY_FACTOR
from tuning.formats.file_search import files_under
from tuning.formats.packing import PackedInstance, pack_lines
from tuning.options import LARGEST_SEED
from tuning.run_rules import RunRules
from tuning.scenario.settings_file import SettingsFile
from tuning.spaces.configurations import read_configurations
from tuning.spaces.documents import space_to_json, with_default
from tuning.spaces.irace import read_parameters
from tuning.spaces.text import read_text
from tuning.targets.arguments import split_words
from tuning.targets.irace_runner import RUNNER_ARGUMENTS, prints_time
from tuning.targets.spec import TargetSpec

_REFUSED = {
    "targetEvaluator": "the runner itself must print the cost",
    "batchmode": "the runner must wait for its result; --scheduler spreads runs over a cluster",
    "aclib": "give such a wrapper as --target-command",
    "forbiddenExps": "put the rules in a forbiddenFile",
    "instances": "name them with trainInstancesFile",
    "testInstances": "name them with testInstancesFile",
}
"""Settings without which the runs would mean something else."""
_INSTEAD = {
    "logFile": "the study's folder holds all runs",
    "recoveryFile": "the same command resumes a study",
    "mpi": "--scheduler spreads runs over a cluster",
    "targetRunnerRetries": "a failed run is tried once more",
    "testNbElites": "the incumbent and the default are tested",
    "boundPar": f"a run that reaches boundMax counts {PENALTY_FACTOR:g} times",
}
_USUAL_DIGITS = 4
_MOST_DIGITS = 15


class IraceScenario(NamedTuple):
    """`notes` name what is not honoured."""

    target: TargetSpec
    budget: Quota | None
    cutoff: float | None
    training: list[PackedInstance]
    testing: list[PackedInstance]
    initial: Path | None
    seed: int | None
    workers: int | None
    notes: list[str]


def read_scenario(path: Path, rules: RunRules, *, needs_instances: bool = True) -> IraceScenario:
    """Read a scenario and the files that it names. `rules` are the command line's, to which it adds its own."""
    settings = SettingsFile(path)
    for name, remedy in _REFUSED.items():
        if settings.is_on(name):
            settings.refuse(name, f"is not supported: {remedy}")
    bound = settings.number("boundMax")
    notes = []
    by_default = bool(bound and settings.number("maxTime") and settings.number("elitist", 1, most=1))  # as in irace 4
    capping = bool(settings.number("capping", by_default and not rules.maximize, most=1))
    if capping and "capping" not in settings:
        notes.append(f"{path}: maxTime and boundMax turn capping on, as in irace 4; `capping = 0` keeps it off.")
    if (prints_time(rules) or capping) and not bound:
        settings.refuse("boundMax", "must be above 0, as the longest time of a run")
    if capping and rules.maximize:
        settings.refuse("capping", "minimises a time, so it cannot go with --maximize")
    rules = replace(
        rules,
        objective="runtime" if capping else rules.objective,
        deterministic=bool(settings.number("deterministic", most=1)) or rules.deterministic,
        in_place=True,
        bound_digits=int(settings.number("boundDigits", whole=True, most=_MOST_DIGITS)),
    )
    folder = settings.path("execDir") or settings.folder
    initial = settings.path("configurationsFile")
    target = TargetSpec("irace", _command(settings, bool(bound)), str(folder), _space(settings, initial), rules)
    usual = "./Instances" if "trainInstancesFile" not in settings or (settings.folder / "Instances").is_dir() else ""
    training = _instances(settings, "train", usual, folder) if needs_instances else []
    if needs_instances and not training:
        settings.refuse("trainInstancesDir", "and trainInstancesFile are both empty, so there is nothing to tune on")
    testing = _instances(settings, "test", "", folder)
    budget = _budget(settings)
    tested = {entry.source for entry, _ in testing}
    apart = [(entry, content) for entry, content in training if entry.source not in tested] or training
    seed = int(settings.number("seed", whole=True)) % (LARGEST_SEED + 1) if "seed" in settings else None
    workers = int(settings.number("parallel", whole=True)) or 1 if "parallel" in settings else None
    notes += _ignored(settings, rules)
    if len(apart) < len(training):
        notes.append(f"{path}: {len(training) - len(apart)} test instances are left out of its training instances.")
    return IraceScenario(target, budget, bound or None, apart, testing, initial, seed, workers, notes)


def _space(settings: SettingsFile, initial: Path | None) -> str:
    """irace's parameters have no defaults, so the first initial configuration stands for them."""
    if (path := settings.path("parameterFile", "./parameters.txt")) is None:
        settings.refuse("parameterFile", "is empty")
    digits = int(settings.number("digits", _USUAL_DIGITS, whole=True, most=_MOST_DIGITS))
    space = read_parameters(read_text(path), str(path), forbidden=settings.path("forbiddenFile"), digits=digits)
    return space_to_json(with_default(space, read_configurations(initial, space)[0]) if initial else space)


def _command(settings: SettingsFile, has_bound: bool) -> str:
    if (runner := settings.path("targetRunner", "./target-runner")) is None:
        settings.refuse("targetRunner", "is empty")
    arguments = settings.text("targetCmdline") or RUNNER_ARGUMENTS
    if launcher := settings.text("targetRunnerLauncher"):
        if (program := shutil.which(settings.folder / launcher) or (shutil.which(launcher) and launcher)) is None:
            settings.refuse("targetRunnerLauncher", f"is {launcher!r}, which is not a program that can be run")
        around = settings.text("targetRunnerLauncherArgs", "{targetRunner} {targetRunnerArgs}")
        around = "{targetRunnerArgs}" if "{targetRunner}" in arguments else around
        command = f"{shlex.quote(str(program))} {around.replace('{targetRunnerArgs}', arguments)}"
    elif runner.is_file() and os.access(runner, os.X_OK):
        command = "{targetRunner} " + arguments.removeprefix("{targetRunner}").strip()
    else:
        settings.refuse("targetRunner", f"cannot be run; make {runner} executable with chmod +x")
    command = command if has_bound else command.replace(" {bound}", "")
    return command.replace("{targetRunner}", shlex.quote(str(runner)))


def _instances(settings: SettingsFile, part: str, usual: str, start: Path) -> list[PackedInstance]:
    """As irace passes them: a list's lines need not name files, and may hold further arguments."""
    folder = settings.path(f"{part}InstancesDir", usual)
    listing = settings.path(f"{part}InstancesFile")
    if listing is None:
        if folder is not None and not (files := files_under(folder)):
            settings.refuse(f"{part}InstancesDir", f"names {folder}, which holds no file")
        return pack_lines([[str(file)] for file in files]) if folder else []
    lines = []
    for line in filter(None, (line.partition("#")[0].strip() for line in read_text(listing).split("\n"))):
        words = [line] if os.path.exists((folder or start) / line) else split_words(line)  # noqa: PTH110
        lines.append([f"{folder}/{words[0]}" if folder else words[0], *words[1:]])
    if not lines:
        raise InputError(f"{listing}: it lists no instance")
    return pack_lines(lines, start)


def _budget(settings: SettingsFile) -> Quota | None:
    runs = settings.number("maxExperiments", whole=True)
    seconds = settings.number("maxTime")
    if runs and seconds:
        settings.refuse("maxTime", "and maxExperiments are both set; irace takes only one of them")
    return Quota(runs, RUNS) if runs else Quota(seconds, SOLVER_TIME) if seconds else None


def _ignored(settings: SettingsFile, rules: RunRules) -> list[str]:
    has_other_penalty = settings.number("boundPar", 1) != PENALTY_FACTOR
    ignored = list(settings.unused())
    if has_other_penalty and prints_time(rules):
        ignored.append("boundPar")
    return [
        f"{settings.place(name)}: {name} is not honoured" + (f": {_INSTEAD[name]}." if name in _INSTEAD else ".")
        for name in ignored
    ]
