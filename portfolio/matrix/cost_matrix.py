"""The candidate-by-instance matrix: making its runs within a deadline, and reading them back as losses."""

import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from gcsched.errors import InputError
from gcsched.model.result import Trace
from gcsched.support.array_types import Floats
from portfolio.data.scenario import DEFAULT
from portfolio.matrix.candidates import INCUMBENT, Candidates, Dropped
from tuning.formats.packing import StudyInstance
from tuning.objectives.objective import Objective
from tuning.objectives.reference import Reference, shared_offset
from tuning.runs import ANSWERED, RunRequest, holds
from tuning.study.run_table import run_table
from tuning.study.study import Study
from tuning.targets.solver import Solver
from tuning.tuner.held_out import running_order
from tuning.tuner.tuning_record import TuningRecord
from tuning.workers.runner import Runner

_KEY = "portfolio.design"
_VERSION = 4
_FEWEST_ROWS = 2


@dataclass(frozen=True)
class Design:
    """The runs of a matrix: each candidate on each of the study's instances, with seeds 0 to `seeds` - 1.

    Tuning's finds were taken up to `count` candidates. `study_cutoff` is what tuning used at the time; it equals
    `cutoff` unless the matrix was given its own. A `sample` is so many of the first instances in running order.
    `offsets` are those of the instances that have their own; in version 1, none had. `further_seeds` were begun
    with time that was left over, so none of their runs is missed. With `tests_on_seeds`, too few instances can be
    held out, so the report takes each run with a new seed for an instance of its own.
    """

    candidates: Candidates
    count: int
    seeds: int
    cutoff: float
    study_cutoff: float | None
    solver_version: str
    sample: int | None = None
    offsets: dict[str, float] = field(default_factory=dict)
    further_seeds: int = 0
    tests_on_seeds: bool = False

    @classmethod
    def load(cls, study: Study) -> "Design | None":
        """The design that the study last worked on."""
        if (stored := study.get(_KEY)) is None:
            return None
        if stored.pop("version") > _VERSION:
            raise InputError(f"{study.folder}: its portfolio was built by a newer gcsched; upgrade gcsched")
        candidates = Candidates(**stored.pop("candidates"))
        candidates.dropped = {name: Dropped(*standing) for name, standing in candidates.dropped.items()}
        if candidates.space_default == DEFAULT:  # earlier releases did not weigh the default of a user's solver
            candidates.baselines.setdefault(DEFAULT, DEFAULT)
        return cls(candidates, **stored)

    def save(self, study: Study) -> None:
        """Make this the study's design."""
        with study.atomically():
            study.put(_KEY, {"version": _VERSION, **asdict(self)})
            study.note_cutoff("portfolio", self.cutoff)

    def outdated(self, study: Study) -> list[str]:
        """The candidates whose solver has changed since. A reader knows a user's own as its last writer did."""
        solver = study.spec.implementation
        now = solver.installed_version() or study.version
        configs = self.candidates.configs
        return [name for name, c in configs.items() if not holds(solver.version_of(c, self.solver_version), now)]

    def outcome_for(self, contenders: Candidates, solver: Solver, cutoff: float | None) -> Candidates | None:
        """Return the contenders less those that lost this design's race, or None if a new race is needed.

        Candidates are matched by their configurations, as an earlier release may have given them other names.
        """
        old = self.candidates
        if cutoff != self.cutoff or (old.dropped and contenders.places != old.places):
            return None
        raced = [*old.configs.values(), *(lost.config for lost in old.dropped.values())]
        known = [solver.canonical(config) for config in raced]
        if any(contenders.configs[name] not in known for name in (*contenders.contested, *contenders.tuned)):
            return None
        dropped = {}
        for old_name, lost in old.dropped.items():
            same = (name for name, config in contenders.configs.items() if config == solver.canonical(lost.config))
            dropped[next(same, old_name)] = lost
        kept = contenders.without([name for name in contenders.contested if name in dropped])
        return replace(kept, dropped={name: lost for name, lost in dropped.items() if name not in kept.configs})

    def requests(self, instances: Sequence[StudyInstance], seeds: Sequence[int]) -> list[RunRequest]:
        """Seed by seed and instance by instance, so that runs cut short anywhere leave whole instances behind."""
        configs = self.candidates.configs.values()
        return [
            RunRequest(c, instance.name, seed, self.cutoff) for seed in seeds for instance in instances for c in configs
        ]


def kept_candidates(study: Study | None) -> Candidates | None:
    """Return the candidates that an earlier release chose, for as long as the tuning that they came from stands.

    Today's presets and today's choice of finds are others, and would leave the stored matrix unused.
    """
    design = Design.load(study) if study else None
    record = TuningRecord.load(study) if study else None
    if study is None or design is None or record is None or record.accepted is None:
        return None
    winner = design.candidates.configs.get(design.candidates.baselines.get(INCUMBENT, ""))
    is_of_this_tuning = winner is not None and study.spec.canonical(winner) == study.spec.canonical(record.accepted)
    return design.candidates if is_of_this_tuning else None


def fill_matrix(study: Study, runner: Runner, design: Design, *, deadline: float | None, grace: float = 0.0) -> None:
    """Make the missing runs until `deadline`. The first two rows, which any report needs, get `grace`."""
    instances = running_order(study)[: design.sample]
    everything = design.requests(instances, range(design.seeds))
    first = everything[: _FEWEST_ROWS * len(design.candidates.configs)]
    runs = runner.run_all(everything, deadline=deadline, label="Candidates")
    if deadline is not None and None in runs[: len(first)]:
        runner.run_all(first, deadline=max(deadline, time.monotonic()) + grace, label="Candidates")


@dataclass(frozen=True)
class Matrix:
    """The complete part of a design. An instance counts for a seed only once every candidate has run with that seed.

    `traces[instance][candidate]` has one trace for each such seed. A run that is not `ok` has its cost at time 0.
    """

    design: Design
    instances: list[StudyInstance]
    traces: list[list[list[Trace]]]
    references: list[Reference]
    failures: list[tuple[str, str, str]]
    """The candidate, status and reason of each run that gave no result."""
    instances_planned: int
    objective: Objective
    repeats: list[str] | None = None
    """After `by_seed`, the name of each row's instance."""

    @property
    def seeds(self) -> list[int]:
        """The number of complete seeds of each instance."""
        return [len(row[0]) for row in self.traces]

    @property
    def offset(self) -> str:
        """For a formula: the number that all instances share, or else c."""
        return shared_offset(self.references)

    def losses(self, delays: Floats | None = None) -> Floats:
        """Return the losses by instance, candidate and seed, with NaN for a seed that was not run.

        `delays` has the seconds by which each instance's runs start late.
        """
        table = np.full((len(self.instances), len(self.design.candidates.configs), max(self.seeds)), np.nan)
        for instance, (row, reference) in enumerate(zip(self.traces, self.references, strict=True)):
            delay = 0.0 if delays is None else float(delays[instance])
            loss = partial(self.objective.loss, reference=reference, cutoff=self.design.cutoff, delay=delay)
            table[instance, :, : len(row[0])] = [[loss(trace) for trace in cell] for cell in row]
        return table

    def gaps(self) -> Floats:
        """Under the gap objective, return the gaps that the runs left, in the shape of `losses`. 0 means solved."""
        table = np.full((len(self.instances), len(self.design.candidates.configs), max(self.seeds)), np.nan)
        for instance, row in enumerate(self.traces):
            table[instance, :, : len(row[0])] = [[trace[-1][1] for trace in cell] for cell in row]
        return np.where(table <= (self.objective.loss_scale.target_gap or 0.0), 0.0, table)

    def by_seed(self) -> "Matrix":
        """Return the matrix with a row for each instance and seed, each of an origin of its own."""
        cells = [(row, seed) for row, seeds in enumerate(self.seeds) for seed in range(seeds)]
        entries = [self.instances[row] for row, _ in cells]
        names = [f"{self.instances[row].name}, seed {seed}" for row, seed in cells]
        return replace(
            self,
            design=replace(self.design, seeds=1, further_seeds=0, sample=None),
            instances=[replace(entry, name=name, origin=name) for entry, name in zip(entries, names, strict=True)],
            traces=[[[cell[seed]] for cell in self.traces[row]] for row, seed in cells],
            references=[self.references[row] for row, _ in cells],
            instances_planned=len(cells),
            repeats=[entry.name for entry in entries],
        )

    def without(self, names: Collection[str]) -> "Matrix":
        """This matrix less some candidates. The references stay."""
        old = self.design.candidates
        kept = old.without(names)
        traces = [
            [cell for name, cell in zip(old.configs, row, strict=True) if name in kept.configs] for row in self.traces
        ]
        return replace(self, design=replace(self.design, candidates=kept), traces=traces)

    def shortfall(self) -> str | None:
        """What is missing from the design, in a sentence."""
        parts = []
        complete = sum(seeds >= self.design.seeds for seeds in self.seeds)
        if self.design.sample and self.design.sample <= complete and len(self.instances) < self.instances_planned:
            sample = f"a random sample of {len(self.instances)} of the {self.instances_planned} instances"
            return f"The budget covers {sample}. A larger one adds more."
        if len(self.instances) < self.instances_planned:
            parts.append(f"{len(self.instances)} of the {self.instances_planned} instances have results and are used")
        if short := sum(seeds < self.design.seeds for seeds in self.seeds):
            parts.append(f"{short} of those used have fewer than the {self.design.seeds} seeds planned")
        return f"The matrix is incomplete: {', and '.join(parts)}. A larger budget goes on with it." if parts else None


def read_matrix(study: Study) -> Matrix:
    """The complete part of the study's matrix, which may be empty, on the solver that it was built with."""
    if (design := Design.load(study)) is None:
        raise InputError(f"{study.folder}: this study has no portfolio yet; run `python -m portfolio.build` on it")
    return matrix_of(study.as_of(design.solver_version), design, study.instances())


def matrix_of(study: Study, design: Design, entries: Sequence[StudyInstance]) -> Matrix:
    """The complete part of `design` on these instances."""
    by_instance: defaultdict[str, dict[tuple[str, int], dict[Any, Any]]] = defaultdict(dict)
    for run in run_table(study, cutoff=design.cutoff).to_dict("records"):
        if run["status"] != "capped":
            by_instance[run["instance"]][run["config_id"], run["seed"]] = run
    keys = {name: study.config_id(config) for name, config in design.candidates.configs.items()}
    outsider = keys.get(design.candidates.outsider or "")
    matrix = Matrix(design, [], [], [], [], len(entries), study.objective)
    for entry in entries:
        runs = by_instance[entry.name]
        seeds = [
            seed
            for seed in range(design.seeds + design.further_seeds)
            if all((key, seed) in runs for key in keys.values())
        ]
        results = [run for run in runs.values() if run["status"] in ANSWERED and run["config_id"] != outsider]
        if not seeds:
            continue
        cells = {name: [runs[key, seed] for seed in seeds] for name, key in keys.items()}
        matrix.failures.extend(
            (name, run["status"], run["reason"])
            for name, cell in cells.items()
            for run in cell
            if run["status"] not in ANSWERED
        )
        if results:
            offset = design.offsets.get(entry.name, study.offset)
            matrix.instances.append(entry)
            matrix.references.append(study.objective.reference(results, offset, is_signed=study.is_signed))
            matrix.traces.append([[_trace(run) for run in cell] for cell in cells.values()])
    return matrix


def _trace(run: dict[Any, Any]) -> Trace:
    return tuple(run["trace"]) if run["status"] == "ok" else ((0.0, run["cost"]),)
