"""What tuning says when it ends."""

import shlex
from collections.abc import Sequence

from gcsched.support.text import counted
from tuning.runs import Run, config_id, describe_point
from tuning.study.hand_over import OPTIONS_FOLDER
from tuning.study.run_warnings import run_warnings
from tuning.study.study import Study
from tuning.tuner.scoring import Scorer, first_stage_pairs, raced_pairs, ratio_of
from tuning.tuner.test_set_runs import tested_pairs
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import TuningResult, sound_incumbents


def summary_lines(study: Study, record: TuningRecord, result: TuningResult) -> list[str]:
    """Return lines that give the incumbent, its gain over the default, and any warnings."""
    lines = [f"Incumbent after {result.trials:,} trials: {describe_point(result.incumbent)}"]
    if arguments := study.solver.arguments_of(result.incumbent):
        lines.append(f"Its arguments: {shlex.join(arguments)}")
    if setting := study.solver.setting(result.incumbent):
        stem = study.folder / OPTIONS_FOLDER / "incumbent"
        lines.append(f"Its options file is {stem}{setting.backend.options_suffix}, and {stem}.py has it as Python.")
    point = sound_incumbents(study, record)[0]
    if result.incumbent == result.default:
        is_wrong = study.answers.rules_out(result.default)
        why = (
            "it gave a wrong answer, but no configuration that was always right is known"
            if is_wrong
            else "nothing tried has clearly beaten it"
        )
        lines.append(f"That is the default: {why}.")
    elif pairs := raced_pairs(study, record, point) or first_stage_pairs(study, record, point, record.default):
        where = "the tuning instances"
        if len(pairs) < len(record.instances):
            where = f"{len(pairs)} of {where}"
        lines.append(compared(study, record, pairs, where))
    if tested := tested_pairs(study, record):
        sound = study.objective.comparable_pairs(tested)
        lines += [compared(study, record, sound, counted(len(sound), "test instance"))] if sound else []
        if failed := [run for pair in tested for run in pair if run.reason]:
            lines.append(f"{counted(len(failed), 'run')} on test instances failed, such as with: {failed[0].reason}")
    lines += [f"Round {number}: {describe_point(config)}" for number, config in enumerate(result.incumbents[1:], 2)]
    if not record.raced:
        lines.append("The budget ran out before all finalists had met in the race; a larger one goes on with tuning.")
    trials = Scorer(study, record).trials
    if capped := sum(trial.capped_at is not None for trial in trials):
        tried = counted(len({config_id(trial.point) for trial in trials}), "configuration")
        lines.append(f"It tried {tried}, and capped {counted(capped, 'run')} that had already lost.")
    return lines + run_warnings(study, record.cutoff)


def compared(study: Study, record: TuningRecord, pairs: Sequence[tuple[Run, Run]], where: str) -> str:
    """Return a sentence that compares the incumbent's runs with the default's."""
    return study.objective.describe_comparison(pairs, ratio_of(study, record, pairs), where)
