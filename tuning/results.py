"""What a solver says of one run: a program's last line, or a function's return value."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from tuning.runs import AnswerValue

_UNSOLVED = re.compile(r"unsolved|notsolved|unknown|timedout|(time|mem|memory)out|\w*limit(reached)?|interrupted")
_FAILED = ("crashed", "error", "failed", "abort", "aborted")
_ANSWERS = ("sat", "unsat", "satisfiable", "unsatisfiable", "infeasible", "unbounded")
_KEYS = ("cost", "trace", "status", "answer", "seconds")


class Result(NamedTuple):
    """`cost` is a number or a sequence of (seconds, cost) pairs. `status` is in lower-case letters alone."""

    cost: Any = None
    status: str = ""
    answer: AnswerValue = None
    seconds: float | None = None
    exit_status: int | None = None
    """Only where several are accepted, so that it is a part of the answer."""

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
        trace, answer, seconds = value.get("trace"), value.get("answer"), value.get("seconds")
        if seconds is not None and not 0 <= (seconds := float(seconds)) < math.inf:
            raise ValueError(f"`seconds` must be finite and at least 0, not {seconds}")
        answer = as_answer(status if answer is None and status in _ANSWERS else answer)
        return cls(trace if trace is not None and len(trace) else value.get("cost"), status, answer, seconds)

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
