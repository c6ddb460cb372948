"""How the runs of a user's own solver are made and judged."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypedDict, Unpack

from gcsched.errors import InputError, suggest
from tuning.objectives import OBJECTIVES
from tuning.objectives.objective import Objective
from tuning.results import DEFAULT_GAP, parse_gap

MEANS = ("arithmetic", "geometric")
_LEAST_MEMORY = 2**20


class RuleKeywords(TypedDict, total=False):
    """The flags that describe a user's own solver, as keywords."""

    maximize: bool
    ok_status: str | Sequence[int] | None
    memory: str | int | None
    deterministic: bool
    offset: float | None
    in_place: bool
    reported_time: bool
    mean: str | None
    tolerance: float | None
    gap: float | str | None


class RuleOptions(RuleKeywords, total=False):
    """The same with the objective."""

    objective: str | None


@dataclass(frozen=True)
class RunRules:
    """Each is the flag of its name. `memory` is in bytes, and a bound for irace's runner has `bound_digits`."""

    objective: str = "quality"
    maximize: bool = False
    ok_status: tuple[int, ...] = (0,)
    memory: int | None = None
    deterministic: bool = False
    offset: float | None = None
    in_place: bool = False
    bound_digits: int = 0
    reported_time: bool = False
    mean: str = "arithmetic"
    tolerance: float = 2e-4
    gap: float = DEFAULT_GAP

    @classmethod
    def of(cls, **options: Unpack[RuleOptions]) -> Self:
        """From the flags as typed."""
        if unknown := options.keys() - RuleOptions.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        objective = options.get("objective") or cls.objective
        if objective not in OBJECTIVES:
            raise InputError(f"--objective: unknown objective {objective!r}; {suggest(objective, OBJECTIVES)}")
        mean = options.get("mean") or None
        if mean is not None and mean not in MEANS:
            raise InputError(f"--mean: unknown mean {mean!r}; {suggest(mean, MEANS)}")
        maximize = options.get("maximize", False)
        offset = options.get("offset")
        OBJECTIVES[objective].check_options(maximize=maximize, offset=offset, mean=mean)
        if offset is not None and not 0 < offset < math.inf:
            raise InputError(f"--offset: {offset} is not above 0")
        tolerance = options.get("tolerance")
        if tolerance is None:
            tolerance = cls.tolerance
        if not 0 <= tolerance < 1:
            raise InputError(f"--tolerance: {tolerance} is not a share from 0 to 1, such as 0.0002")
        ok_status = options.get("ok_status")
        memory = options.get("memory")
        gap = options.get("gap")
        return cls(
            objective=objective,
            maximize=maximize,
            ok_status=cls.ok_status if ok_status is None else _statuses(ok_status),
            memory=None if memory is None else _bytes(memory),
            deterministic=options.get("deterministic", False),
            offset=offset,
            in_place=options.get("in_place", False),
            reported_time=options.get("reported_time", False),
            mean=mean or cls.mean,
            tolerance=tolerance,
            gap=cls.gap if gap is None else parse_gap(gap),
        )

    def make_objective(self) -> Objective:
        """Return the objective that these rules name."""
        kind = OBJECTIVES[self.objective]
        return kind(maximize=self.maximize, reported_time=self.reported_time, mean=self.mean, gap=self.gap)

    @property
    def answer_tolerance(self) -> float:
        """How far two answers may differ. Under a wide gap, a solved run may end that far from the optimum."""
        if self.gap <= DEFAULT_GAP:
            return self.tolerance
        return max(self.tolerance, self.gap + DEFAULT_GAP)

    def shaping_results(self) -> list[object]:
        """Return the rules that can change a run's result, for the solver's version. Default values are left out."""
        rules = replace(self, objective=OBJECTIVES[self.objective].runs_of)
        names = ("objective", "maximize", "ok_status", "memory", "reported_time", "gap")
        return [[name, getattr(rules, name)] for name in names if getattr(rules, name) != getattr(RunRules, name)]


def _statuses(given: str | Sequence[int]) -> tuple[int, ...]:
    words = re.split(r"\s*[,\s]\s*", given.strip()) if isinstance(given, str) else list(map(str, given))
    if not words or not all(word.isdecimal() and int(word) < 256 for word in words):
        raise InputError(f"--ok-status: {given!r} is not a list of exit statuses from 0 to 255, such as 10,20")
    return tuple(sorted(set(map(int, words))))


def _bytes(given: str | int) -> int:
    match = re.fullmatch(r"(\d+\.?\d*)\s*([kmgt])(?:i?b)?", str(given).strip().lower())
    size = int(float(match[1]) * 1024 ** ("kmgt".index(match[2]) + 1)) if match else given
    if not isinstance(size, int) or size < _LEAST_MEMORY:
        raise InputError(f"--memory: {given!r} is not a size of at least 1MB; write it like 500MB or 4GB")
    return size
