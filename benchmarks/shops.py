"""The default in many kinds of shop: beside a release, with more time, with two workers, and beside the colony."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean

from benchmarks.baselines import Baselines
from benchmarks.contest import Contest, Entrant
from benchmarks.solvers import header, ratio, row
from gcsched import generate_days, read, write_instance
from gcsched.config import NAMED
from gcsched.formats import find_instances
from gcsched.generate.kinds import KINDS
from gcsched.model.result import TARDINESS_OFFSET

_OFFSET_FOR_EACH_JOB = 10.0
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


class Shops:
    """A day's kind is the words of its file's name. The `retail` days stand apart, with their usual offset."""

    def __init__(self, contest: Contest, days: Sequence[Path], retail: Sequence[Path], seconds: float) -> None:
        self._contest, self._days, self._retail, self._seconds = contest, days, retail, seconds
        self._offsets = {day: _OFFSET_FOR_EACH_JOB * len(read(day).jobs) for day in days}

    def quality(self, release: str | None) -> None:
        """The default at the time limit and at a tenth of it, against a release or else the paper's best colony."""
        ours = [Entrant(self._seconds / 10), Entrant(self._seconds)]
        theirs = [
            entrant._replace(python=release) if release else entrant._replace(config="single-best") for entrant in ours
        ]
        name, days = "release" if release else "`single-best`", [*self._days, *self._retail]
        columns = {f"default ÷ {name}, {a.seconds:g} s": (a, b) for a, b in zip(ours, theirs, strict=True)}
        self._table({**columns, f"default, {ours[1].seconds:g} s ÷ {ours[0].seconds:g} s": (ours[1], ours[0])}, days)
        worst = max(days, key=lambda day: self._ratio(ours[1], ours[0], [day]))
        print(
            f"\nThe day that gains least from more time is {worst.name}: {self._ratio(ours[1], ours[0], [worst]):.3f}."
        )

    def workers(self) -> None:
        """Two workers against one with the same CPU time."""
        two, one = Entrant(self._seconds / 2, workers=2), Entrant(self._seconds)
        self._table({f"2 workers for {two.seconds:g} s ÷ 1 for {one.seconds:g} s": (two, one)}, self._days)

    def colony(self) -> None:
        """The coarse colony against the default, and against itself without trails."""
        default, colony = Entrant(self._seconds), Entrant(self._seconds, "colony")
        blind = Entrant(self._seconds, json.dumps(NAMED["colony"] | {"alpha": 0}))
        self._table(
            {"`colony` ÷ default": (colony, default), "`colony` ÷ itself with α = 0": (colony, blind)}, self._days
        )

    def speed(self, release: str) -> None:
        """Work a second against another checkout, whose search must count its iterations as this one does."""
        days, contest = self._retail or self._days, self._contest
        header("Configuration", "Work", "A second, ÷ the other's")
        for config, unit in (("default", "iterations"), ("table2-3", "ants")):
            pair = Entrant(self._seconds / 10, config), Entrant(self._seconds / 10, config, python=release)
            contest.run(pair, days)
            ours, theirs = ([rate for day in days for rate in contest.rates(entrant, day, unit)] for entrant in pair)
            row(
                f"`{config}`",
                unit,
                f"{geometric_mean(a / b for a, b in zip(ours, theirs, strict=True) if a and b):.3f}",
            )

    def _table(self, columns: Mapping[str, tuple[Entrant, Entrant]], days: Sequence[Path]) -> None:
        self._contest.run({entrant: None for pair in columns.values() for entrant in pair}, days)
        by_kind = defaultdict(list)
        for day in self._days:
            by_kind["`" + re.sub(r"^[\d-]+|-[\d-]+(loose|tight)$", "", day.name.partition(".")[0]) + "`"].append(day)
        groups = {
            **dict(sorted(by_kind.items())),
            "**All kinds**": self._days,
            "Retail days": [d for d in days if d in self._retail],
        }
        header("Kind", *columns)
        for kind, members in groups.items():
            if members:
                row(kind, *(f"{self._ratio(*pair, members):.3f}" for pair in columns.values()))

    def _ratio(self, ours: Entrant, theirs: Entrant, days: Sequence[Path]) -> float:
        return geometric_mean(
            ratio(a, b, self._offsets.get(day, TARDINESS_OFFSET))
            for day in days
            for a, b in zip(self._contest.tardiness(ours, day), self._contest.tardiness(theirs, day), strict=True)
        )
