"""What a shop floor gets beyond low tardiness, beside a release: less setup time, and fewer moves in a replan."""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean, geometric_mean

from scipy import stats

from benchmarks.shop_comparison import by_kind
from benchmarks.shop_rules import NOON, with_rush_order
from benchmarks.solver_runs import Candidate, SolverRuns
from benchmarks.tables import header, ratio, row
from gcsched import Schedule, read, solve, write_instance
from gcsched.formats.schedule_json import schedule_to_dict
from gcsched.model.plan import Plan
from gcsched.support.files import write_json

_MORE_TIME = 4 * 3600
_FREEZE = 1800
_OFFSET_A_JOB = 10


def setup_times(runs: SolverRuns, paths: Sequence[Path], seconds: float, release: str) -> None:
    """With four hours added to every due time, so that most days can be on time."""
    ours, theirs = Candidate(seconds), Candidate(seconds, python=release)
    with tempfile.TemporaryDirectory() as folder:
        days = [Path(folder, path.name.partition(".")[0] + ".json") for path in paths]
        for day, path in zip(map(read, paths), days, strict=True):
            write_instance(replace(day, jobs=tuple(replace(job, due=job.due + _MORE_TIME) for job in day.jobs)), path)
        runs.run([ours, theirs], days, {}, _setup_time)
    header("Kind", "Setup hours, release", "Ours", "Ratio of the sums", "Geometric mean", "Runs on time", "Newly late")
    for kind, members in by_kind(days).items():
        new, old = ([fmean(runs.stats(each, day, "setups")) for day in members] for each in (ours, theirs))
        late, was_late = ([cost > 0 for day in members for cost in runs.tardiness(c, day)] for c in (ours, theirs))
        sums = f"{sum(old) / 3600:.1f}", f"{sum(new) / 3600:.1f}", f"{ratio(sum(new), sum(old)):.3f}"
        on_time = f"{was_late.count(False)} → {late.count(False)} of {len(late)}"
        worse = sum(now and not before for now, before in zip(late, was_late, strict=True))
        row(kind, *sums, _with_interval(list(map(ratio, new, old))), on_time, worse)


def late_days(runs: SolverRuns, paths: Sequence[Path], seconds: float) -> None:
    """What the search for fewer setups costs and saves where a day is late, against all of the time on tardiness."""
    pair = Candidate(seconds), Candidate(seconds, extra=(("first_plan", True),))
    runs.run(pair, paths, {}, _setup_time)
    costs, setups = [], []
    for day in paths:
        offset = _OFFSET_A_JOB * len(read(day).jobs)
        ours, first = (fmean(runs.tardiness(candidate, day)) + offset for candidate in pair)
        costs.append(ours / first)
        setups.append(ratio(*(fmean(runs.stats(candidate, day, "setups")) for candidate in pair)))
    header("Default ÷ `--first-plan`", "Geometric mean")
    row("Tardiness", _with_interval(costs))
    row("Setup time", _with_interval(setups))


def frozen_replan(runs: SolverRuns, paths: Sequence[Path], seconds: float, release: str) -> None:
    """The largest day at noon with a rush order. Every replan starts from the same plan."""
    day = max(map(read, paths), key=lambda day: len(day.jobs))
    morning, rushed = solve(day, time_limit=seconds).schedule, with_rush_order(day)
    soon = {(line.job.id, line.machine, line.position) for line in Plan.of(day, morning).jobs if _is_soon(line.start)}

    def measure(_: Path, schedule: Schedule) -> dict[str, float]:
        lines = Plan.of(rushed, schedule).jobs
        displaced = soon - {(line.job.id, line.machine, line.position) for line in lines}
        return {"moved": sum(line.status == "moved" for line in lines), "displaced": len(displaced)}

    with tempfile.TemporaryDirectory() as folder:
        write_instance(rushed, path := Path(folder, "day.json"))
        document = schedule_to_dict(morning)
        del document["version"]  # A plan that states none is read by the release too.
        write_json(plan := Path(folder, "plan.json"), document)
        replan = ("plan", str(plan)), ("now", NOON)
        free = Candidate(seconds, extra=(*replan, ("freeze", _FREEZE), ("free_moves", True)))
        candidates = {
            "`--freeze 30min`": Candidate(seconds, extra=(*replan, ("freeze", _FREEZE))),
            "`--freeze 30min --free-moves`": free,
            "No freeze": Candidate(seconds, extra=replan),
            "Release": Candidate(seconds, python=release, extra=replan),
        }
        runs.run(list(candidates.values()), [path], {}, measure)
    waiting = sum(line.start >= NOON for line in morning.jobs)
    print(f"{day.name}: {waiting:,} jobs are yet to start, {len(soon):,} of them within 30 minutes\n")
    header("Replan", "Jobs moved", "Of the next 30 minutes' jobs, out of place", "Tardiness", "÷ that with free moves")
    for name, candidate in candidates.items():
        moved, displaced = (runs.stats(candidate, path, what) for what in ("moved", "displaced"))
        costs = runs.tardiness(candidate, path)
        counts = f"{fmean(moved):,.0f} ({min(moved):,.0f} to {max(moved):,.0f})", f"{fmean(displaced):,.0f}"
        row(name, *counts, f"{fmean(costs):,.0f}", _with_interval(list(map(ratio, costs, runs.tardiness(free, path)))))


def _setup_time(day: Path, schedule: Schedule) -> dict[str, float]:
    return {"setups": Plan.of(read(day), schedule).setup_time}


def _is_soon(start: float) -> bool:
    return NOON <= start < NOON + _FREEZE


def _with_interval(ratios: Sequence[float]) -> str:
    """Their geometric mean, with its 95% t-interval."""
    mean, logs = geometric_mean(ratios), list(map(math.log, ratios))
    if len(set(logs)) < 2:
        return f"{mean:.3f}"
    factor = math.exp(stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs))
    return f"{mean:.3f} ({mean / factor:.3f} to {mean * factor:.3f})"
