"""How the runs of a user's own solver are made and judged."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypedDict, Unpack

from gcsched.errors import InputError, suggest
from tuning.options import RULE_OBJECTIVES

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

    @classmethod
    def of(cls, **options: Unpack[RuleOptions]) -> Self:
        """From the flags as typed."""
        if unknown := options.keys() - RuleOptions.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        ok_status, memory, offset = options.get("ok_status"), options.get("memory"), options.get("offset")
        maximize = options.get("maximize", False)
        if (objective := options.get("objective") or cls.objective) not in RULE_OBJECTIVES:
            raise InputError(f"--objective: unknown objective {objective!r}; {suggest(objective, RULE_OBJECTIVES)}")
        if objective == "runtime" and (maximize or offset is not None):
            raise InputError("--maximize and --offset cannot go with --objective runtime, which minimises PAR10")
        if offset is not None and not 0 < offset < math.inf:
            raise InputError(f"--offset: {offset} is not above 0")
        statuses = cls.ok_status if ok_status is None else _statuses(ok_status)
        limit = None if memory is None else _bytes(memory)
        if (mean := options.get("mean") or cls.mean) not in MEANS:
            raise InputError(f"--mean: unknown mean {mean!r}; {suggest(mean, MEANS)}")
        if options.get("mean") == cls.mean and objective != "runtime":
            raise InputError("--mean arithmetic goes with --objective runtime; costs are compared by their ratios")
        if not 0 <= (tolerance := cls.tolerance if (given := options.get("tolerance")) is None else given) < 1:
            raise InputError(f"--tolerance: {tolerance} is not a share from 0 to 1, such as 0.0002")
        deterministic, in_place = options.get("deterministic", False), options.get("in_place", False)
        reported = options.get("reported_time", False)
        return cls(objective, maximize, statuses, limit, deterministic, offset, in_place, 0, reported, mean, tolerance)

    @property
    def is_runtime(self) -> bool:
        """Whether a run's cost is its time, or ten cutoffs if it does not finish (PAR10)."""
        return self.objective == "runtime"

    @property
    def sign(self) -> float:
        """The factor between what the solver reports and the cost that is stored and minimised."""
        return -1.0 if self.maximize else 1.0

    def shaping_results(self) -> list[object]:
        """The part of a version that these rules make up. It is empty for the usual ones."""
        names = ("objective", "maximize", "ok_status", "memory", "reported_time")
        return [[name, getattr(self, name)] for name in names if getattr(self, name) != getattr(RunRules, name)]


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
