"""Finding the setting behind a wrong answer, so that configurations which have it, and were only lucky, are out too."""

from typing import TYPE_CHECKING

from gcsched.config import Config
from tuning.runs import RunRequest, plain
from tuning.study.answer_check import UnsafeSetting
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace

_KEY = "answers.diagnosed"
_MOST_IN_VAIN = 4


def diagnose(study: Study, tracker: BudgetTracker, space: "ConfigurationSpace", mark: float) -> bool:
    """Repeat each unexplained wrong run with one of its settings at a time, and return whether there was one."""
    from tuning.spaces.files import listed_values
    from tuning.spaces.resetting import with_only

    answers = study.answers
    names = {entry.digest: entry.name for entry in study.instances()}
    answers.update()
    default = with_only(space, {}, ()) or {}
    before = tried = study.get(key := f"{_KEY}.{study.version}", [])
    while not answers.rules_out(study.canonical(default)) and tracker.has_room(mark):
        unexplained = (
            run
            for run in answers.wrong_runs
            if run.basis != "tie" and run.config_id not in tried and run.digest in names
            if not any(setting.holds_for(run.config) for setting in answers.unsafe)
        )
        if len(tried) >= _MOST_IN_VAIN + len(answers.unsafe) or (wrong := next(unexplained, None)) is None:
            break
        probes: dict[str, Config] = {}
        for name in space:  # parents come first, and a child needs those that switch it on
            parents = [parent.name for parent in space.parents_of[name] if name not in default]
            probe = with_only(space, wrong.config, [name, *parents])
            if name in wrong.config and probe and probe not in (default, *probes.values()):
                probes[name] = probe
        requests = [RunRequest(probe, names[wrong.digest], wrong.seed, wrong.cutoff) for probe in probes.values()]
        tracker.run_all(requests, mark, "Finding the cause of a wrong answer")
        answers.update()
        guilty = [name for name, probe in probes.items() if study.config_id(probe) in answers.wrong]
        unsafe = []
        for name in guilty:
            value = wrong.config[name]
            usual = plain({name: space[name].default_value})[name]
            if value != usual and not any(parent.name in guilty for parent in space.parents_of[name]):
                side = 0 if listed_values(space[name]) else 1 if value > usual else -1
                unsafe.append(UnsafeSetting(name, value, usual, side))
        with study.atomically():
            answers.add_unsafe(unsafe)
            study.put(key, tried := [*tried, wrong.config_id])
    return bool(tried != before)
