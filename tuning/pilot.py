"""A study's first runs, which show how long a run takes, and which cutoff would suit."""

from statistics import quantiles

from gcsched.support.durations import format_duration
from tuning.budget import ROUND_CUTOFFS, round_cutoff
from tuning.progress import ProgressDisplay, notify
from tuning.runs import Run, RunRequest, digest_of
from tuning.study.study import Study
from tuning.workers.runner import Runner

_MOST_RUNS = 5
_LARGEST_SHARE = 0.015
_FEWEST_RUNS_IN_A_STUDY = 80
_ROOM_ABOVE_THE_DEFAULT = 3.0
_SHORTEST_SUGGESTION = 1.0


def run_pilot(study: Study, runner: Runner, cutoff: float, budget: float) -> list[Run]:
    """Run the default on a few instances, as a matrix would anyway. Long runs end it after one for each worker."""
    default = study.solver.default()
    entries = sorted(study.instances(), key=lambda entry: digest_of(entry.origin))[: max(_MOST_RUNS, runner.slots)]
    runs: list[Run] = []
    with ProgressDisplay("Timing the default") as display:
        for first in range(0, len(entries), runner.slots):
            if sum(run.wall_seconds for run in runs) > _LARGEST_SHARE * budget * runner.slots:
                break
            display.update(first / len(entries), f"{first} of at most {len(entries)} runs")
            for entry in entries[first : first + runner.slots]:
                runner.submit(RunRequest(default, entry.name, 0, cutoff))
            while True:
                runs += [run for _, run in runner.collect() if run]
                if not runner.in_flight:
                    break
    return runs


def longest_useful_cutoff(budget: float, slots: int) -> float:
    """Return the longest round-number cutoff that leaves enough runs to tune with, if all of them take it."""
    return round_cutoff(budget * slots / _FEWEST_RUNS_IN_A_STUDY)


def suggest_cutoff(study: Study, runner: Runner, budget: float) -> float:
    """Return a cutoff well above the default's usual time, or the longest useful one if that is less. Say why."""
    longest = longest_useful_cutoff(budget, runner.slots)
    times = [run.cpu_seconds if run.ok else longest for run in run_pilot(study, runner, longest, budget)]
    usual = quantiles(times, method="inclusive")[-1] if len(times) > 1 else max(times, default=longest)
    wanted = max(_ROOM_ABOVE_THE_DEFAULT * usual, _SHORTEST_SUGGESTION)
    cutoff = min(next((step for step in ROUND_CUTOFFS if step >= wanted), longest), longest)
    reason = f"the default needs about {format_duration(float(f'{usual:.2g}'))}"
    if cutoff < wanted:
        reason = f"a longer one would leave this budget fewer than {_FEWEST_RUNS_IN_A_STUDY} runs"
    notify(
        f"No --cutoff was given, so each run gets {format_duration(cutoff)}: {reason}. "
        "If you solve with a time limit, that limit is the better cutoff."
    )
    return cutoff
