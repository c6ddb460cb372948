"""The default in many kinds of shop: beside a release, with more time, with two workers, and beside the colony."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean

from benchmarks.baselines import Baselines
from benchmarks.solver_runs import Candidate, Policy, SolverRuns
from benchmarks.tables import header, ratio, ratio_interval, row
from gcsched import generate_days, read, write_instance
from gcsched.config import NAMED
from gcsched.formats import find_instances
from gcsched.generate.kinds import KINDS
from gcsched.model.result import TARDINESS_OFFSET

_OFFSET_FOR_EACH_JOB = 10.0
_DAYS_FOR_AN_INTERVAL = 8  # a bootstrap of fewer is far too narrow
_GENERATED_DAYS = 2 * (len(KINDS) + 1)
"""A loose and a tight one of each kind, and of the paper's."""


def days_to_measure(given: Path | None, baselines: Baselines | None, scratch: Path) -> tuple[list[Path], list[Path]]:
    """The days of varied shops, and the retail days beside them."""
    if given:
        return find_instances([given]), []
    if baselines:
        return baselines.shop_days(scratch), baselines.bench_days()
    for day in generate_days(_GENERATED_DAYS, kind="mix"):
        write_instance(day, scratch / f"{day.name}.json")
    return find_instances([scratch]), []


def by_kind(days: Sequence[Path]) -> dict[str, Sequence[Path]]:
    """The rows of a table, and one for all. A day's kind is the words of its file's name."""
    kinds = defaultdict(list)
    for day in days:
        kinds["`" + re.sub(r"^[\d-]+|-[\d-]+(loose|tight)$", "", day.name.partition(".")[0]) + "`"].append(day)
    return {**dict(sorted(kinds.items())), "**All kinds**": days}


class ShopComparison:
    """The `retail` days stand apart, with their usual offset."""

    def __init__(self, runs: SolverRuns, days: Sequence[Path], retail: Sequence[Path], seconds: float) -> None:
        self._runs, self._days, self._retail, self._seconds = runs, days, retail, seconds
        self.all_days = [*days, *retail]
        self._offsets = {day: _OFFSET_FOR_EACH_JOB * len(read(day).jobs) for day in days}

    def quality(self, release: str | None) -> None:
        """The default at the time limit and at a tenth of it, against a release or else the paper's best colony."""
        ours = [Candidate(self._seconds / 10), Candidate(self._seconds)]
        theirs = [own._replace(python=release) if release else own._replace(config="single-best") for own in ours]
        name, days = "release" if release else "`single-best`", self.all_days
        columns = {f"default ÷ {name}, {a.seconds:g} s": (a, b) for a, b in zip(ours, theirs, strict=True)}
        self.table({**columns, f"default, {ours[1].seconds:g} s ÷ {ours[0].seconds:g} s": (ours[1], ours[0])}, days)
        share, worst = max((self._ratio(ours[1], ours[0], [day]), day.name) for day in days)
        print(f"\nThe day that gains least from more time is {worst}: {share:.3f}.")

    def workers(self) -> None:
        """Two workers against one with the same CPU time."""
        two, one = Candidate(self._seconds / 2, workers=2), Candidate(self._seconds)
        self.table({f"2 workers for {two.seconds:g} s ÷ 1 for {one.seconds:g} s": (two, one)}, self._days)

    def colony(self) -> None:
        """The coarse colony against the default, and against itself without trails."""
        default, colony = Candidate(self._seconds), Candidate(self._seconds, "colony")
        blind = Candidate(self._seconds, json.dumps(NAMED["colony"] | {"alpha": 0}))
        columns = {"`colony` ÷ default": (colony, default), "`colony` ÷ itself with α = 0": (colony, blind)}
        self.table(columns, self._days)

    def speed(self, release: str) -> None:
        """Work a second against another checkout, whose search must count its iterations as this one does."""
        days, runs = self._retail or self._days, self._runs
        header("Configuration", "Work", "A second, ÷ the other's")
        for config, unit in (("default", "iterations"), ("table2-3", "ants")):
            usual = Candidate(self._seconds / 10, config)
            pair = usual._replace(extra=(("first_plan", True),)), usual._replace(python=release)
            runs.run(pair, days, {})
            ours, theirs = ([rate for day in days for rate in runs.rates(candidate, day, unit)] for candidate in pair)
            speed = geometric_mean(a / b for a, b in zip(ours, theirs, strict=True) if a and b)
            row(f"`{config}`", unit, f"{speed:.3f}")

    def table(self, columns: Mapping[str, tuple[Policy, Policy]], days: Sequence[Path]) -> None:
        """A row for each kind, and a column for each pair's ratio."""
        self._runs.run([policy for pair in columns.values() for policy in pair], days, {})
        groups = {**by_kind(self._days), "Retail days": [day for day in days if day in self._retail]}
        header("Kind", *columns)
        for kind, members in groups.items():
            if members:
                row(kind, *(self._cell(*pair, members) for pair in columns.values()))

    def _cell(self, ours: Policy, theirs: Policy, days: Sequence[Path]) -> str:
        if len(days) < _DAYS_FOR_AN_INTERVAL:
            return f"{self._ratio(ours, theirs, days):.3f}"
        logs = [math.log(self._ratio(ours, theirs, [day])) for day in days]
        return ratio_interval(logs, [0] * len(days), of_logs=True, digits=3)

    def _ratio(self, ours: Policy, theirs: Policy, days: Sequence[Path]) -> float:
        return geometric_mean(
            ratio(a, b, self._offsets.get(day, TARDINESS_OFFSET))
            for day in days
            for a, b in zip(self._runs.tardiness(ours, day), self._runs.tardiness(theirs, day), strict=True)
        )
