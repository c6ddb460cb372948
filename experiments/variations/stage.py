"""The paper's sensitivity analysis: change a few parameters of one configuration, and follow each run over time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import TypedDict, Unpack

from experiments.variations.figures import FIGURES, Sensitivity, vary
from gcsched.config import ConfigSource, resolve
from gcsched.errors import RunError
from gcsched.model.result import Trace
from tuning.budget import Allocation, Budget, Work, counted
from tuning.lifecycle import Session, Setup, Workload
from tuning.options import check_range
from tuning.runs import RunRequest, config_id, digest_of
from tuning.study.study import Study
from tuning.targets.spec import TargetSpec

_DAYS, _SEEDS = 4, 5
_SECONDS_AROUND, _SECONDS_A_FIGURE = 3.0, 2.0


class SensitivityOptions(TypedDict, total=False):
    """What to vary, where, and for how long."""

    instances: Sequence[str | Path]
    """They are added to the study, and all analysed. With none, some of the study's own are."""
    days: int | None
    """How many to draw from the instances; of the study's own, 4."""
    budget: float | str | None
    """All the time that this study may spend on sensitivity."""
    cutoff: float | str | None
    seeds: int
    config: ConfigSource
    """The ACO configuration that is varied; `paramils` by default."""
    figures: Sequence[int]
    workers: int | None
    scheduler: str | None


def run_sensitivity(
    study: str | Path = "study",
    *,
    out: str | Path | None = None,
    shop: str | Path | None = None,
    **options: Unpack[SensitivityOptions],
) -> Path:
    """Make the runs of the paper's Figures 2 to 5 in the study's store, draw them, and return the page's path.

    The page, a PNG file for each figure and `sensitivity.csv` go to `out`, by default the study's `sensitivity/`.
    `shop` is the shop file for instances that are not JSON.
    """
    budget, cutoff, workers = options.get("budget"), options.get("cutoff"), options.get("workers")
    setup = Setup(study, options.get("instances"), budget, cutoff, workers, options.get("scheduler"), shop)
    return SensitivitySession(setup, options).run(out)


class SensitivitySession(Session[list[str]]):
    """A sensitivity analysis. Its terms are the days to run on, once the study has them."""

    stage = "sensitivity"

    def __init__(self, setup: Setup, options: SensitivityOptions) -> None:
        super().__init__(setup._replace(target=TargetSpec()))
        self.days, self.seeds = options.get("days"), options.get("seeds", _SEEDS)
        check_range("--days", self.days, 1)
        check_range("--seeds", self.seeds, 1)
        if self.days is None and not self.patterns:
            self.days = _DAYS
        self.base = resolve(options.get("config") or "paramils")
        self.lines = {number: vary(self.base[1], number) for number in sorted(options.get("figures") or FIGURES)}
        self.configs = {config_id(c): c for lines in self.lines.values() for c in lines.values()}
        self.drawing_seconds = _SECONDS_A_FIGURE * len(self.lines)

    def days_to_generate(self) -> int:
        return max(super().days_to_generate(), self.days or 0)

    def offers(self, load: Workload, budget: Budget) -> Iterator[Allocation[list[str]]]:
        """The cutoff is the one given, else the last analysis's, else the study's if it fits, else the longest."""
        days = self._draw(load.study) if load.study and not load.unread else []
        available = len(load.target.find(self.patterns)) if self.patterns else load.days
        count, configs = len(days) or min(available, self.days or available), self.configs.values()
        subject = f"{len(configs)} configurations on {counted(count, 'instance')} with {counted(self.seeds, 'seed')}"
        stored, overhead = partial(load.stored_runs, configs, days, self.seeds), _SECONDS_AROUND + self.drawing_seconds
        work = Work(self.stage, subject, len(configs) * count * self.seeds, overhead, stored)
        earlier = load.study.stage_cutoffs.get(self.stage) if load.study else None
        for cutoff in [fixed] if (fixed := self.cutoff or earlier) else [load.cutoff, None]:
            offer = budget.price(days, [work], cutoff)
            yield replace(offer, begun=offer.cutoff == earlier)

    def _draw(self, study: Study) -> list[str]:
        """A draw that is the same at each call, and takes no twin while other origins last."""
        entries = study.instances()
        if self.patterns:
            known = {entry.source: entry.digest for entry in entries}
            paths = study.target.find(self.patterns)
            copies = [path for path in paths if str(path.resolve()) not in known]
            digests = {known.get(str(path.resolve())) for path in paths}
            digests |= {entry.digest for entry, _ in study.target.pack(copies, (), self.setup.shop)}
            entries = [entry for entry in entries if entry.digest in digests]
        shuffled = sorted(entries, key=lambda entry: digest_of(entry.name))
        one_of_each = {entry.origin: entry for entry in reversed(shuffled)}
        drawn = sorted(shuffled, key=lambda entry: one_of_each[entry.origin] is not entry)[: self.days]
        return sorted(entry.name for entry in drawn)

    def run(self, out: str | Path | None = None) -> Path:
        """Make the runs, write the pictures and the page into `out`, and return the page's path."""
        from experiments.variations.page import write_sensitivity
        from gcsched.views.outputs import check_outputs

        folder = Path(out or Path(self.setup.study) / self.stage)
        check_outputs([folder / "report.html"], (".html",))
        with self.started() as (study, runner, allocation):
            days, cutoff = allocation.terms, allocation.cutoff
            study.note_cutoff(self.stage, cutoff)
            deadline = self.budget and study.clock.deadline(self.budget - self.drawing_seconds, self.stage)
            batches = list(product(range(self.seeds), days))
            requests = [RunRequest(c, day, seed, cutoff) for seed, day in batches for c in self.configs.values()]
            runs = iter(runner.run_all(requests, deadline=deadline, label="Sensitivity"))
            runner.close()
            traces: dict[str, dict[str, list[Trace]]] = {}
            failures = complete = 0
            for _, day in batches:
                batch = {key: run for key in self.configs if (run := next(runs)) is not None}
                if len(batch) == len(self.configs):
                    complete += 1
                    failures += sum(not run.ok for run in batch.values())
                    for key, run in batch.items():
                        traces.setdefault(day, {}).setdefault(key, []).append(run.trace or ((0.0, run.cost),))
            if not complete:
                raise RunError("the budget ran out before any instance had all its runs; a larger --budget goes on")
            if complete < len(batches):
                study.notify(f"The budget ran out after {complete} of {len(batches)} pairs of an instance and a seed.")
            result = Sensitivity(self.base, self.lines, traces, len(days), self.seeds, cutoff, study.offset, failures)
            return write_sensitivity(result, folder)
