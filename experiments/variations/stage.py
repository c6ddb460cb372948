"""The paper's sensitivity analysis: change a few parameters of one configuration, and follow each run over time."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import TypedDict, Unpack

from gcsched.config import Config, ConfigSource, canonical, resolve
from gcsched.errors import InputError, RunError
from gcsched.model.result import Trace
from gcsched.support.durations import format_duration, parse_duration
from portfolio.matrix.planning import DEFAULT_BUDGET, SHORTEST_CUTOFF, USABLE_SHARE, Workload, too_small
from tuning.runs import RunRequest, config_id, digest_of
from tuning.study.stopwatch import Stopwatch
from tuning.study.study import GENERATED_DAYS, Study
from tuning.targets.spec import TargetSpec
from tuning.workers.runner import Runner, count_slots

STAGE = "sensitivity"
FIGURES: dict[int, tuple[str, list[Config]]] = {
    2: (
        "α and ρ",
        [{"alpha": 0}]
        + [{"alpha": a, "rho": r} for a, r in ((1, 0.02), (3, 0.02), (3, 0.1), (5, 0.1), (10, 0.1), (10, 0.25))],
    ),
    3: ("the trail structure", [{"structure": structure} for structure in ("jobs", "position", "time")]),
    4: (
        "StepSize and std_dev",
        [{"structure": "time", "step_size": step, "std_dev": s} for step, s in product((10, 60, 300), (1, 5, 10))],
    ),
    5: (
        "q_LS and d_LS",
        [{"q_ls": 0}] + [{"q_ls": q, "d_ls": d} for q, d in product((0.1, 0.5, 1), (1, 100))],
    ),
}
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


@dataclass(frozen=True)
class SensitivityPlan:
    """`configs` × `days` × `seeds` runs of `cutoff` CPU seconds, which take at most about `seconds`."""

    configs: int
    days: int
    seeds: int
    cutoff: float
    seconds: float
    slots: int

    def work(self) -> str:
        """What is to be run."""
        return (
            f"{self.configs} configurations on {self.days} instance{'s' * (self.days != 1)} with {self.seeds} "
            f"seed{'s' * (self.seeds != 1)} and a cutoff of {format_duration(self.cutoff)}, {self.slots} at a time"
        )

    def describe(self) -> str:
        """The plan in one sentence."""
        runs, time = self.configs * self.days * self.seeds, format_duration(round(self.seconds))
        return f"Sensitivity: {self.work()}: {runs:,} runs in about {time}, less those that are stored."


@dataclass(frozen=True)
class Sensitivity:
    """The runs behind the figures.

    `lines` has each figure's configurations by label, and `traces[day][config_id]` one trace for each seed that all
    configurations have run with on that day. A failed run's trace is its penalty.
    """

    base: tuple[str, Config]
    lines: dict[int, dict[str, Config]]
    traces: dict[str, dict[str, list[Trace]]]
    plan: SensitivityPlan
    offset: float
    failures: int


class _Request:
    """The options, checked."""

    def __init__(self, options: SensitivityOptions) -> None:
        budget, cutoff, instances = options.get("budget"), options.get("cutoff"), options.get("instances", ())
        self.budget = None if budget is None else parse_duration(budget, "--budget")
        self.cutoff = None if cutoff is None else parse_duration(cutoff, "--cutoff")
        self.instances = [instances] if isinstance(instances, str | Path) else list(instances)
        self.days, self.seeds = options.get("days"), options.get("seeds", _SEEDS)
        for option, value in (("--days", self.days), ("--seeds", self.seeds)):
            if value is not None and value < 1:
                raise InputError(f"{option}: {value} is too few; it must be at least 1")
        if self.days is None and not self.instances:
            self.days = _DAYS
        self.base = resolve(options.get("config") or "paramils")
        self.lines = {number: vary(self.base[1], number) for number in sorted(options.get("figures") or FIGURES)}
        self.configs = {config_id(c): c for lines in self.lines.values() for c in lines.values()}
        self.slots = count_slots(options.get("workers"), options.get("scheduler"))

    def plan(self, load: Workload, days: int, *, strict: bool = True, unbilled: float = 0.0) -> SensitivityPlan:
        """The cutoff is the one given, else the last analysis's, else the study's if it fits, else the longest."""
        study, runs = load.study, len(self.configs) * days * self.seeds
        earlier = study.stage_cutoffs.get(STAGE) if study else None
        spent = study.clock.spent(STAGE) if study else 0.0
        usable = USABLE_SHARE * (DEFAULT_BUDGET if self.budget is None else self.budget - spent - unbilled)
        around = _SECONDS_AROUND + _SECONDS_A_FIGURE * len(self.lines)
        longest = max(load.cutoff_for(runs, usable - around), SHORTEST_CUTOFF)
        shared = study.cutoff if study and study.cutoff and (self.budget is None or study.cutoff <= longest) else None
        cutoff = self.cutoff or earlier or shared or longest
        plan = SensitivityPlan(
            len(self.configs), days, self.seeds, cutoff, around + load.seconds_for(runs, cutoff), load.slots
        )
        if strict and self.budget is not None and earlier != cutoff and plan.seconds > usable:
            raise too_small(self.budget, spent, plan.seconds, plan.work())
        return plan


def vary(base: Config, figure: int) -> dict[str, Config]:
    """The distinct configurations of one of the paper's figures, by label. `base` is always among them."""
    if figure not in FIGURES:
        raise InputError(f"--figure: {figure} is not one of the paper's Figures {', '.join(map(str, FIGURES))}")
    if base["algorithm"] != "aco":
        raise InputError(f"--config: these figures vary the ant colony's parameters, which {base['algorithm']} lacks")
    changes = FIGURES[figure][1]
    names = [name for name in changes[-1] if any(change.get(name) != changes[-1][name] for change in changes)]
    configs = [*(canonical(base | change) for change in changes), base]
    return {", ".join(f"{name} {_shown(c[name])}" for name in names if name in c) or "as given": c for c in configs}


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def preview_sensitivity(study: str | Path = "study", **options: Unpack[SensitivityOptions]) -> SensitivityPlan:
    """The plan that `run_sensitivity` would follow. It runs nothing and writes nothing."""
    from gcsched.formats import find_instances

    request = _Request(options)
    with Study.read(study) if Study.exists(study) else nullcontext() as opened:
        if opened and opened.spec.kind != "builtin":
            raise InputError(f"{study}: this study is about {opened.spec}, and the figures are about the ant colony")
        own = len(opened.instances()) if opened else 0
        available = len(find_instances(request.instances)) if request.instances else own or request.days or _DAYS
        days = min(available, request.days or available)
        return request.plan(Workload(opened, TargetSpec().load(), days, 0, request.slots), days)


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
    from experiments.variations.page import write_sensitivity
    from gcsched.views.outputs import check_outputs

    stopwatch, request, folder = Stopwatch(), _Request(options), Path(out or Path(study) / STAGE)
    preview_sensitivity(study, **options)
    check_outputs([folder / "report.html"], (".html",))
    with Study.open(study, stage=STAGE) as opened:
        stopwatch.watch(opened)
        days = _choose_days(opened, request, shop)
        with Runner(opened, options.get("workers"), options.get("scheduler")) as runner:
            load = replace(Workload.of(opened, runner.slots), days=len(days))
            plan = stopwatch.plan(
                lambda unbilled, strict: request.plan(load, len(days), strict=strict, unbilled=unbilled),
                may_refuse=False,
            )
            opened.note_cutoff(STAGE, plan.cutoff)
            opened.notify(plan.describe())
            result = _run(opened, runner, request, plan, days)
        return write_sensitivity(result, folder)


def _choose_days(study: Study, request: _Request, shop: str | Path | None) -> list[str]:
    """A draw that is the same at each call, and takes no twin while other origins last."""
    from gcsched.formats import find_instances, read

    entries = study.add_instances(request.instances, generated=max(GENERATED_DAYS, request.days or 0), shop=shop)
    if request.instances:
        known = {entry.source: entry.digest for entry in entries}
        paths = find_instances(request.instances)
        digests = {known.get(str(path.resolve())) or read(path, shop=shop).digest for path in paths}
        entries = [entry for entry in entries if entry.digest in digests]
    if request.days is not None:
        shuffled = sorted(entries, key=lambda entry: digest_of(entry.name))
        one_of_each = {entry.origin: entry for entry in reversed(shuffled)}
        entries = sorted(shuffled, key=lambda entry: one_of_each[entry.origin] is not entry)[: request.days]
    return sorted(entry.name for entry in entries)


def _run(study: Study, runner: Runner, request: _Request, plan: SensitivityPlan, days: list[str]) -> Sensitivity:
    drawing = _SECONDS_A_FIGURE * len(request.lines)
    deadline = None if request.budget is None else study.clock.deadline(request.budget - drawing, STAGE)
    batches = list(product(range(plan.seeds), days))
    requests = [RunRequest(c, day, seed, plan.cutoff) for seed, day in batches for c in request.configs.values()]
    runs = iter(runner.run_all(requests, deadline=deadline, label="Sensitivity"))
    traces: dict[str, dict[str, list[Trace]]] = {}
    failures = complete = 0
    for _, day in batches:
        batch = [run for run in (next(runs) for _ in request.configs) if run is not None]
        if len(batch) == len(request.configs):
            complete += 1
            failures += sum(not run.ok for run in batch)
            for run in batch:
                traces.setdefault(day, {}).setdefault(run.config_id, []).append(run.trace or ((0.0, run.cost),))
    if not complete:
        raise RunError("the budget ran out before any instance had all its runs; they are kept for a larger --budget")
    if complete < len(batches):
        study.notify(f"The budget ran out after {complete} of {len(batches)} pairs of an instance and a seed.")
    return Sensitivity(request.base, request.lines, traces, plan, study.offset, failures)
