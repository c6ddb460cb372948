"""What a command says at its end about runs that failed, did not finish or took too long."""

from gcsched.support.durations import format_duration
from tuning.study.study import Study

_REASONS_SHOWN = 3
_OVERRUN_SHARE, _OVERRUN_SECONDS = 1.25, 0.05


def run_warnings(study: Study, cutoff: float) -> list[str]:
    """Nothing, if all went as planned."""
    counts = [(status, count) for current, status, _, count in study.run_counts() if current]
    total, lines = sum(count for _, count in counts), []
    if failures := study.failures():
        lines.append(f"{sum(count for _, _, count in failures):,} of {total:,} runs failed:")
        lines += [f"  {count:,} {status}: {reason}" for status, reason, count in failures[:_REASONS_SHOWN]]
    if unsolved := sum(count for status, count in counts if status == "unsolved"):
        lines.append(f"{unsolved:,} of {total:,} runs reached the cutoff unsolved, and count as ten cutoffs each.")
    late, longest = study.history.overruns(cutoff, _OVERRUN_SHARE * cutoff + _OVERRUN_SECONDS)
    if late and not (study.spec.implementation.keeps_cutoff or study.objective.is_runtime):
        lines.append(
            f"{late:,} of {total:,} runs overran the cutoff of {format_duration(cutoff)} by the clock, and took up to "
            f"{format_duration(longest)}. Either the solver does not keep to it, or the machine was busy."
        )
    return lines
