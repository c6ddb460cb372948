"""The paper's sensitivity analysis: change a few parameters of one configuration, and follow each run over time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from experiments.sensitivity_analysis.variations import FIGURES, vary
from gcsched.config import ConfigSource, resolve
from gcsched.errors import RunError
from gcsched.support.text import counted
from portfolio.matrix.candidates import Candidates
from portfolio.matrix.cost_matrix import Design, matrix_of
from tuning.budget import Allocation, Budget, Work
from tuning.formats.packing import StudyInstance
from tuning.lifecycle import Planner, Session, Setup, Workload
from tuning.options import check_range
from tuning.progress import notify
from tuning.runs import config_id, digest_of
from tuning.study.study import Study
from tuning.targets.spec import TargetSpec

_DAYS = 4
_SECONDS_AROUND = 3.0
_SECONDS_A_FIGURE = 2.0


def run_sensitivity(
    study: str | Path = "study",
    *,
    instances: Sequence[str | Path] = (),
    days: int | None = None,
    budget: float | str | None = None,
    cutoff: float | str | None = None,
    seeds: int = 5,
    config: ConfigSource = None,
    figures: Sequence[int] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    shop: str | Path | None = None,
) -> Path:
    """Make the runs of the paper's Figures 2 to 5 in the study's store, draw them, and return the page's path.

    `instances` join the study, and `days` of them are drawn: by default all, or with none, 4 of the study's own.
    `config` is the ACO configuration to vary, by default `paramils`. `budget` counts all the study's sensitivity time.
    The page, a PNG file for each figure and `sensitivity.csv` go to `out`, by default the study's `sensitivity/`.
    """
    setup = Setup(study, instances, budget, cutoff, workers, scheduler, shop)
    return vary_and_draw(SensitivityPlanner(setup, days, seeds, config, figures), out)


class SensitivityPlanner(Planner[list[StudyInstance]]):
    """Plans a sensitivity analysis. Its terms are the days to run on, once the study has them."""

    stage = "sensitivity"

    def __init__(
        self, setup: Setup, days: int | None, seeds: int, config: ConfigSource, figures: Sequence[int]
    ) -> None:
        super().__init__(setup._replace(target=TargetSpec()))
        check_range("--days", days, 1)
        check_range("--seeds", seeds, 1)
        self.days = days or (None if self.patterns else _DAYS)
        self.seeds = seeds
        self.base = resolve(config or "paramils")
        self.lines = {number: vary(self.base[1], number) for number in sorted(figures or FIGURES)}
        self.configs = {config_id(c): c for lines in self.lines.values() for c in lines.values()}
        self.drawing_seconds = _SECONDS_A_FIGURE * len(self.lines)

    def to_generate(self) -> int:
        return max(super().to_generate(), self.days or 0)

    def plan_options(self, load: Workload, budget: Budget) -> Iterator[Allocation[list[StudyInstance]]]:
        """The cutoff is the one given, else the last analysis's, else the study's if it fits, else the longest."""
        days = self._draw(load.study) if load.study and not load.unread else []
        instance_format = load.solver.format
        available = (
            len(instance_format.origins(instance_format.find(self.patterns), self.setup.shop))
            if self.patterns
            else load.size
        )
        count = len(days) or min(available, self.days or available)
        configs = self.configs.values()
        subject = f"{len(configs)} configurations on {counted(count, 'instance')} with {counted(self.seeds, 'seed')}"
        stored = partial(load.stored_runs, configs, days, self.seeds)
        overhead = _SECONDS_AROUND + self.drawing_seconds
        work = Work(self.stage, subject, len(configs) * count * self.seeds, overhead, stored)
        earlier = load.study.stage_cutoffs.get(self.stage) if load.study else None
        for cutoff in [fixed] if (fixed := self.cutoff or earlier) else [load.cutoff, None]:
            option = budget.price(days, [work], cutoff)
            yield replace(option, begun=option.cutoff == earlier)

    def _draw(self, study: Study) -> list[StudyInstance]:
        """A draw that is the same at each call, and takes no twin while other origins last."""
        entries = study.instances()
        if self.patterns:
            known = {entry.source for entry in entries}
            paths = study.format.find(self.patterns)
            copies = [path for path in paths if str(path.resolve()) not in known]
            given = {str(path.resolve()) for path in paths}
            digests = {entry.digest for entry in entries if entry.source in given}
            digests |= {entry.digest for entry, _ in study.format.pack(copies, (), self.setup.shop)}
            entries = [entry for entry in entries if entry.digest in digests]
        shuffled = sorted(entries, key=lambda entry: digest_of(entry.name))
        one_of_each = {entry.origin: entry for entry in reversed(shuffled)}
        drawn = sorted(shuffled, key=lambda entry: one_of_each[entry.origin] is not entry)[: self.days]
        return sorted(drawn, key=lambda entry: entry.name)


def vary_and_draw(planner: SensitivityPlanner, out: str | Path | None = None) -> Path:
    """Make the runs, write the pictures and the page into `out`, and return the page's path."""
    from experiments.sensitivity_analysis.sensitivity_page import write_sensitivity
    from gcsched.views.outputs import check_outputs

    folder = Path(out or Path(planner.setup.study) / planner.stage)
    check_outputs([folder / "report.html"], (".html",))
    with Session(planner).started() as (study, runner, allocation):
        days = allocation.terms
        cutoff = allocation.cutoff
        study.note_cutoff(planner.stage, cutoff)
        design = Design(Candidates(planner.configs), len(planner.configs), planner.seeds, cutoff, None, study.version)
        deadline = planner.budget and study.clock.deadline(planner.budget - planner.drawing_seconds, planner.stage)
        runner.run_all(design.requests(days, range(planner.seeds)), deadline=deadline, label="Sensitivity")
        runner.close()
        if not (matrix := matrix_of(study, design, days)).instances:
            raise RunError("the budget ran out before any instance had all its runs; a larger --budget goes on")
        if shortfall := matrix.shortfall():
            notify(shortfall)
        return write_sensitivity(matrix, planner.base, planner.lines, folder)
