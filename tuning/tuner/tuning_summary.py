"""What tuning says when it ends."""

import shlex
from collections.abc import Sequence

from gcsched.support.text import counted
from tuning.runs import Run, config_id, describe_point
from tuning.study.hand_over import OPTIONS_FOLDER
from tuning.study.run_warnings import run_warnings
from tuning.study.study import Study
from tuning.tuner.confirmation import Confirmation, confirm
from tuning.tuner.held_out import FEWEST_TO_TEST
from tuning.tuner.scoring import Scorer, ratio_of
from tuning.tuner.test_set_runs import tested_pairs
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import TuningResult


def summary_lines(study: Study, record: TuningRecord, result: TuningResult) -> list[str]:
    """Return lines that give the incumbent, its gain over the default, and any warnings."""
    lines = [f"Incumbent after {result.trials:,} trials: {describe_point(result.incumbent)}"]
    if arguments := study.solver.arguments_of(result.incumbent):
        lines.append(f"Its arguments: {shlex.join(arguments)}")
    if setting := study.solver.setting(result.incumbent):
        stem = study.folder / OPTIONS_FOLDER / "incumbent"
        lines.append(f"Its options file is {stem}{setting.backend.options_suffix}, and {stem}.py has it as Python.")
    lines += _verdict_lines(study, record, confirm(study, record))
    if tested := tested_pairs(study, record):
        sound = study.objective.comparable_pairs(tested)
        lines += [compared(study, record, sound, counted(len(sound), "test instance"))] if sound else []
        if failed := [run for pair in tested for run in pair if run.reason]:
            lines.append(f"{counted(len(failed), 'run')} on test instances failed, such as with: {failed[0].reason}")
    lines += [f"Round {number}: {describe_point(config)}" for number, config in enumerate(result.incumbents[1:], 2)]
    trials = Scorer(study, record).trials
    if capped := sum(trial.capped_at is not None for trial in trials):
        tried = counted(len({config_id(trial.point) for trial in trials}), "configuration")
        lines.append(f"It tried {tried}, and capped {counted(capped, 'run')} that had already lost.")
    return lines + run_warnings(study, record.cutoff)


def _verdict_lines(study: Study, record: TuningRecord, confirmation: Confirmation) -> list[str]:
    """Return what the runs that had no part in choosing the winner say of it."""
    pairs = confirmation.pairs
    instances = len({own.instance for own, _ in pairs})
    where = f"{counted(instances, 'instance')} that tuning did not use"
    if not confirmation.is_on_other_instances:
        where = "the tuning instances" if study.spec.rules.deterministic else f"{len(pairs)} runs with new seeds"
    lines = []
    if setting := study.solver.setting(confirmation.default):
        lines.append(f"The default to beat: {setting.backend.describe_defaults(setting.threads)}.")
    if confirmation.incumbent != confirmation.default:
        if pairs:
            lines.append(compared(study, record, pairs, where))
        if confirmation.supporting_instances:
            support = counted(confirmation.supporting_instances, "tuning instance")
            lines.append(f"Those runs alone are too few to show the gain. It is clear together with {support}.")
        if pairs and not confirmation.is_on_other_instances:
            these = "this instance" if instances == 1 else f"these {instances} instances"
            lines.append(f"That holds for {these} only. On others the gain may be smaller, or a loss.")
    elif study.answers.rules_out(study.canonical(confirmation.default)):
        lines.append("That is the default: it gave a wrong answer, but no configuration is known that never did.")
    else:
        lines.append("That is the default: nothing tried has clearly beaten it.")
        if confirmation.challenger != confirmation.default and pairs:
            best = describe_point(study.canonical(confirmation.challenger))
            lines.append(f"The best other configuration was {best}. {compared(study, record, pairs, where)}")
        if confirmation.challenger != confirmation.default and len(pairs) < FEWEST_TO_TEST:
            lines.append("The budget left too few runs to confirm a gain. A larger one goes on with tuning.")
    return lines


def compared(study: Study, record: TuningRecord, pairs: Sequence[tuple[Run, Run]], where: str) -> str:
    """Return a sentence that compares the incumbent's runs with the default's."""
    return study.objective.describe_comparison(pairs, ratio_of(study, record, pairs), where)
