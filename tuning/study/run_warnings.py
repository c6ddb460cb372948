"""What a command says at its end about runs that failed, were wrong, did not finish or took too long."""

from collections.abc import Mapping

from gcsched.support.durations import format_duration
from gcsched.support.text import counted
from tuning.runs import describe_point
from tuning.study.answer_check import DEFAULT_KEY
from tuning.study.run_table import failures_among, run_counts
from tuning.study.study import Study

_REASONS_SHOWN = 3
_WRONG_SHOWN = 3


def run_warnings(study: Study, cutoff: float) -> list[str]:
    """Return the warnings as lines of text. There are none if all runs went as planned."""
    all_counts = run_counts(study)
    counts = [(status, count) for current, status, _, count in all_counts if current]
    total = sum(count for _, count in counts)
    lines = []
    if failures := failures_among(all_counts):
        lines.append(f"{sum(count for _, _, count in failures):,} of {total:,} runs failed:")
        lines += [f"  {count:,} {status}: {reason}" for status, reason, count in failures[:_REASONS_SHOWN]]
    if unsolved := sum(count for status, count in counts if status == "unsolved"):
        count = f"{unsolved:,} of {total:,} runs"
        counts_as = study.objective.unsolved_counts_as
        lines.append(f"{count} reached the cutoff unsolved or gave up, and count as {counts_as}.")
    lines += wrong_answers(study, _WRONG_SHOWN)
    takes_reported_times = study.spec.kind == "irace" or study.spec.rules.reported_time
    if study.answers.reported_times and not takes_reported_times and study.objective.ignored_times_warning:
        lines.append(study.objective.ignored_times_warning)
    late, longest = study.history.overruns(cutoff, study.objective.overrun_limit(cutoff))
    if late and not study.spec.implementation.keeps_cutoff:
        lines.append(
            f"{late:,} of {total:,} runs overran the cutoff of {format_duration(cutoff)} by the clock, and took up to "
            f"{format_duration(longest)}. Either the solver does not keep to it, or the machine was busy."
        )
    return lines


def wrong_answers(study: Study, most: int, names: Mapping[str, str] | None = None) -> list[str]:
    """Up to `most` configurations that gave a wrong answer, each with a command that shows it. `names` are by id."""
    answers = study.answers
    names = names or {}
    answers.update()
    entries = {entry.digest: entry for entry in study.instances()}
    firsts = {run.config_id: run for run in reversed(answers.wrong_runs) if run.digest in entries}
    if not firsts:
        return []
    default = study.get(DEFAULT_KEY, {})
    count = counted(len(firsts), "configuration")
    opening = f"{count} gave a wrong answer, and so can be neither incumbent nor member."
    if any(run.basis != "check" for run in firsts.values()):
        opening = f"Runs disagreed about an instance's answer. {opening}"
    lines = [opening]
    if answers.unsafe:
        lines.append(
            f"These settings each gave a wrong answer, and are ruled out: {'; '.join(map(str, answers.unsafe))}."
        )
    changes = {key: {k: v for k, v in run.config.items() if default.get(k) != v} for key, run in firsts.items()}
    for key in sorted(firsts, key=lambda key: (bool(changes[key]), key not in names, len(changes[key])))[:most]:
        run = firsts[key]
        entry = entries[firsts[key].digest]
        who = f"The default with {describe_point(changes[key])}" if changes[key] else "The default itself"
        who += f" ({names[key]})" if changes[key] and key in names else ""
        lines.append(f"  {who} answered {run.given} on {entry.name}; {run.verdict}.")
        lines.append(f"    {study.spec.invocation(run.config, entry.source or entry.name, run.seed, run.cutoff)}")
    if len(firsts) > most:
        lines.append(f"  And {len(firsts) - most} more, which load_runs shows with the status 'wrong'.")
    return lines
