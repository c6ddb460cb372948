"""What a solver says of one run: a program's last line, or a function's return value."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from gcsched.errors import InputError
from tuning.runs import AnswerValue

_UNSOLVED = re.compile(r"unsolved|notsolved|unknown|timedout|(time|mem|memory)out|\w*limit(reached)?|interrupted")
_FAILED = ("crashed", "error", "failed", "abort", "aborted")
_ANSWERS = ("sat", "unsat", "satisfiable", "unsatisfiable", "infeasible", "unbounded")
_SOLVED = ("optimal", "optimumfound", "solved", *_ANSWERS)
_KEYS = ("cost", "trace", "bound", "status", "answer", "seconds")

DEFAULT_GAP = 1e-4
"""The relative gap at which a model counts as solved, unless the user sets another. It is HiGHS's default."""
LARGEST_GAP = 1.0
"""Also the gap of a run that has no solution, or no bound."""


class Result(NamedTuple):
    """`cost` is a number or a sequence of (seconds, cost) pairs. `status` is in lower-case letters alone."""

    cost: Any = None
    status: str = ""
    answer: AnswerValue = None
    seconds: float | None = None
    exit_status: int | None = None
    """Only where several are accepted, so that it is a part of the answer."""
    bound: float | None = None
    """The dual bound. It is infinite if the solver says that it has none, and NaN if what it gave is no number."""

    @classmethod
    def of(cls, value: Any) -> "Result":
        """From a cost, a trace, a mapping with this class's keys, or a word such as "timeout" or "SAT"."""
        if isinstance(value, str | bool) or type(value).__name__ == "bool":
            value = {"status": value, "answer": value}
        if not isinstance(value, Mapping):
            return cls(value)
        if value and not value.keys() & _KEYS:
            raise ValueError(f"expected some of the keys {', '.join(_KEYS)}, but got {value!r:.80}")
        status = re.sub(r"[^a-z]", "", str(value.get("status") or "").lower())
        trace = value.get("trace")
        answer = value.get("answer")
        seconds = value.get("seconds")
        if seconds is not None and not 0 <= (seconds := float(seconds)) < math.inf:
            raise ValueError(f"`seconds` must be finite and at least 0, not {seconds}")
        answer = as_answer(status if answer is None and status in _ANSWERS else answer)
        cost = trace if trace is not None and len(trace) else value.get("cost")
        bound = _as_bound(value["bound"]) if "bound" in value else None
        return cls(cost, status, answer, seconds, bound=bound)

    @classmethod
    def parse(cls, line: str) -> "Result":
        """From `12.5`, `cost=12.5`, irace's `12.5 0.3`, JSON, or a SAT solver's `s UNKNOWN`."""
        if line.startswith(("{", "[")):
            return cls.of(json.loads(line))
        if line.startswith("s "):
            return cls.of({"status": line[2:]})
        cost, seconds = cost_and_time(re.sub(r"(?i)^cost\s*[=:]?", "", line))
        return cls(cost, seconds=seconds)

    @property
    def gave_up(self) -> bool:
        """Whether the solver says that it did not solve the instance."""
        return bool(_UNSOLVED.fullmatch(self.status))

    @property
    def failed(self) -> bool:
        """Whether it reports an error."""
        return self.status in _FAILED

    @property
    def claims_solved(self) -> bool:
        """Whether the status says that the instance is solved."""
        return self.status in _SOLVED

    def points(self, seconds: float) -> list[tuple[float, float]]:
        """Return the (seconds, cost) pairs, with a plain cost at these `seconds`. Empty if the cost is neither."""
        is_number = not hasattr(self.cost, "__iter__") or getattr(self.cost, "ndim", None) == 0
        pairs = [(seconds, self.cost)] if is_number else self.cost
        try:
            return [(float(time), float(cost)) for time, cost in pairs]
        except (TypeError, ValueError, OverflowError):
            return []

    @property
    def finite_bound(self) -> float | None:
        """The dual bound, if the solver has one."""
        return self.bound if self.bound is not None and math.isfinite(self.bound) else None

    @property
    def gap(self) -> float:
        """The relative gap between the last cost and the bound."""
        points = sorted(self.points(0.0), key=lambda point: point[0])
        return relative_gap(points[-1][1] if points else None, self.bound)


def relative_gap(cost: float | None, bound: float | None) -> float:
    """Return |cost − bound| / max(|cost|, |bound|), at most 1, and 1 where either is missing."""
    if cost is None or bound is None or not (math.isfinite(cost) and math.isfinite(bound)):
        return LARGEST_GAP
    if cost == bound:
        return 0.0
    return min(abs(cost - bound) / max(abs(cost), abs(bound)), LARGEST_GAP)


def parse_gap(given: float | str, flag: str = "--gap") -> float:
    """Return a target gap as a share, from a number or from text such as 1% or 0.01."""
    text = str(given).strip()
    try:
        gap = float(text.removesuffix("%"))
    except ValueError:
        gap = math.nan
    if text.endswith("%"):
        gap = float(f"{gap / 100:.12g}")
    if not 0 <= gap < LARGEST_GAP:
        raise InputError(f"{flag}: {given!r} is not a gap from 0 to below 100%; write it like 1% or 0.01")
    return gap


def _as_bound(value: Any) -> float:
    if value is None:
        return -math.inf
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def as_answer(value: Any) -> AnswerValue:
    """A number where it reads as a finite one, and otherwise text in one spelling."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or value == "":
        return None
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    text = " ".join(str(value).lower().split())
    return {"satisfiable": "sat", "unsatisfiable": "unsat"}.get(text, text)


def cost_and_time(line: str) -> tuple[float, float | None]:
    """One number or two."""
    cost, *time = map(float, line.split())
    if len(time) > 1 or not all(0 <= seconds < math.inf for seconds in time):
        raise ValueError(line)
    return cost, time[0] if time else None
