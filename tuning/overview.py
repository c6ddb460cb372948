"""The state of a live or finished study at a glance."""

from dataclasses import dataclass
from pathlib import Path

from gcsched.config import Config
from gcsched.support.durations import format_duration
from tuning.budget import CLOCK, Quota
from tuning.runs import NO_CUTOFF, describe_point
from tuning.study.run_table import failures_among, run_counts
from tuning.study.study import Study
from tuning.tuner.budget_tracker import spent_in
from tuning.tuner.confirmation import confirm
from tuning.tuner.tuning_record import TuningRecord

_REASONS_SHOWN = 5


@dataclass(frozen=True)
class StudyStatus:
    """`runs` and `failures` (status, reason, count) cover current runs; `unused_runs` are kept from other settings.

    `quota` tells the use of a budget that is not one of time. `ratio` is below 1 if the incumbent is better.
    """

    target: str
    live_stage: str | None
    spent: dict[str, float]
    budget: float | None
    budget_stage: str | None
    instances: int
    cutoffs: dict[str, float]
    runs: int
    unused_runs: int
    failures: list[tuple[str, str, int]]
    incumbent: Config | None
    ratio: float | None
    quota: str | None

    def describe(self) -> str:
        """A few lines for a terminal."""
        used = format_duration(self.spent.get(self.budget_stage, 0) if self.budget_stage else sum(self.spent.values()))
        if self.budget is not None:
            used += f" of {format_duration(self.budget)}" + (f" for {self.budget_stage}" if self.budget_stage else "")
        stages = ", ".join(f"{stage} {format_duration(seconds)}" for stage, seconds in self.spent.items())
        cutoffs = ", ".join(
            f"{stage} {'none' if t == NO_CUTOFF else format_duration(t)}" for stage, t in self.cutoffs.items()
        )
        unused = f"; {self.unused_runs} more are kept but not used" if self.unused_runs else ""
        rows = [
            ("State", f"running ({self.live_stage})" if self.live_stage else "not running"),
            ("Solver", self.target),
            ("Budget used", f"{self.quota or used} ({stages})"),
            ("Instances", str(self.instances)),
            ("Cutoff", cutoffs or "not set yet"),
            ("Runs", f"{self.runs}{unused}"),
            ("Failures", str(sum(count for _, _, count in self.failures))),
            *(("", f"{count} {status}: {reason}") for status, reason, count in self.failures[:_REASONS_SHOWN]),
            ("Incumbent", describe_point(self.incumbent) if self.incumbent else "none yet"),
        ]
        if self.ratio is not None:
            rows.append(("", f"{self.ratio:.3f} times the default's cost, on runs that did not choose it"))
        return "\n".join(f"{name:<13}{text}" for name, text in rows)


def study_status(study: str | Path = "study") -> StudyStatus:
    """Look at a study without disturbing its writer or running any of its target's code."""
    with Study.read(study) as opened:
        counts = run_counts(opened)
        budget = opened.get("budget", {})
        record = TuningRecord.current(opened)
        incumbent = None
        ratio = None
        if record and record.incumbents:
            confirmation = confirm(opened, record)
            incumbent = confirmation.incumbent
            if confirmation.is_confirmed:
                ratio = confirmation.ratio
        quota = Quota(*budget.get("quota", (0,)))
        used = None if quota.unit == CLOCK else f"{Quota(spent_in(opened, quota.unit), quota.unit)}, of {quota}"
        return StudyStatus(
            target=str(opened.spec),
            live_stage=opened.clock.live_stage(),
            spent=opened.clock.stages(),
            budget=budget.get("seconds"),
            budget_stage=budget.get("stage"),
            instances=len(opened.instances()),
            cutoffs=opened.stage_cutoffs,
            runs=sum(count for current, _, _, count in counts if current),
            unused_runs=sum(count for current, _, _, count in counts if not current),
            failures=failures_among(counts),
            incumbent=incumbent,
            ratio=ratio,
            quota=used,
        )
