"""Finding the setting behind a wrong answer, so that configurations which have it, and were only lucky, are out too."""

from collections.abc import Collection, Sequence

from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from tuning.runs import RunRequest, plain
from tuning.spaces.files import listed_values
from tuning.spaces.resetting import with_only
from tuning.study.answer_check import UnsafeSetting, WrongRun
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker

_KEY = "answers.diagnosed"
_MOST_IN_VAIN = 4
"""How many diagnoses may find no unsafe setting."""


def diagnose(study: Study, tracker: BudgetTracker, space: ConfigurationSpace, deadline: float) -> bool:
    """Repeat each unexplained wrong run with one of its settings at a time, and return whether there was one."""
    answers = study.answers
    answers.update()
    instance_names = {entry.digest: entry.name for entry in study.instances()}
    default = with_only(space, {}, ()) or {}
    key = f"{_KEY}.{study.version}"
    diagnosed: list[str] = study.get(key, [])
    has_diagnosed = False
    while not answers.rules_out(study.canonical(default)) and tracker.has_room(deadline):
        wrong = _next_unexplained_run(study, diagnosed, instance_names)
        if wrong is None:
            break
        probes = _single_changes(space, wrong.config, default)
        instance = instance_names[wrong.digest]
        requests = [RunRequest(probe, instance, wrong.seed, wrong.cutoff) for probe in probes.values()]
        tracker.run_all(requests, deadline, "Finding the cause of a wrong answer")
        answers.update()
        guilty = [name for name, probe in probes.items() if study.config_id(probe) in answers.wrong]
        diagnosed = [*diagnosed, wrong.config_id]
        with study.atomically():
            answers.add_unsafe(_unsafe_settings(space, wrong.config, guilty))
            study.put(key, diagnosed)
        has_diagnosed = True
    return has_diagnosed


def _next_unexplained_run(study: Study, diagnosed: Collection[str], digests: Collection[str]) -> WrongRun | None:
    """Return a wrong run on one of these instances that has no unsafe setting, and was not `diagnosed` before."""
    answers = study.answers
    if len(diagnosed) >= _MOST_IN_VAIN + len(answers.unsafe):
        return None
    for run in answers.wrong_runs:
        can_be_diagnosed = run.basis != "tie" and run.config_id not in diagnosed and run.digest in digests
        is_explained = any(setting.holds_for(run.config) for setting in answers.unsafe)
        if can_be_diagnosed and not is_explained:
            return run
    return None


def _single_changes(space: ConfigurationSpace, config: Config, default: Config) -> dict[str, Config]:
    """Return, for each parameter that `config` changes, the default with that change alone."""
    probes: dict[str, Config] = {}
    for name in space:  # Parents come first, and a child needs those that switch it on.
        parents = [parent.name for parent in space.parents_of[name] if name not in default]
        probe = with_only(space, config, [name, *parents])
        if name in config and probe and probe not in (default, *probes.values()):
            probes[name] = probe
    return probes


def _unsafe_settings(space: ConfigurationSpace, config: Config, guilty: Sequence[str]) -> list[UnsafeSetting]:
    """Return the settings of the `guilty` parameters. A number is unsafe from its value on, away from the default."""
    unsafe = []
    for name in guilty:
        value = config[name]
        usual = plain({name: space[name].default_value})[name]
        has_guilty_parent = any(parent.name in guilty for parent in space.parents_of[name])
        if value == usual or has_guilty_parent:
            continue
        side = 0
        if not listed_values(space[name]):
            side = 1 if value > usual else -1
        unsafe.append(UnsafeSetting(name, value, usual, side))
    return unsafe
