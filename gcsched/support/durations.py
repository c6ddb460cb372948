"""Durations as people type them: 90, 10s, 5min, 1h30m, 3days, 1week."""

import math
import re

from gcsched.errors import InputError
from gcsched.limits import MAX_SECONDS

_UNITS = {
    name: seconds
    for seconds, names in (
        (0.001, "ms"),
        (1, "s sec secs second seconds"),
        (60, "m min mins minute minutes"),
        (3600, "h hr hrs hour hours"),
        (86400, "d day days"),
        (604800, "w wk week weeks"),
    )
    for name in names.split()
}
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_PART = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*")


def parse_duration(text: str | float, what: str = "duration") -> float:
    """Return the seconds that `text` stands for. `what` names the option in the error."""
    seconds = _seconds(text.strip().lower()) if isinstance(text, str) else float(text)
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError(f"{what}: {text!r} is not a positive duration; write it like 90, 10s, 5min, 1h30m or 1week")
    return seconds


def _seconds(text: str) -> float:
    if re.fullmatch(_NUMBER, text):
        return float(text)
    if _PART.sub("", text):
        return math.nan
    return sum(float(number) * _UNITS.get(unit, math.nan) for number, unit in _PART.findall(text))


def format_duration(seconds: float) -> str:
    """The two largest units of a duration, in a form that `parse_duration` reads."""
    if seconds < 59.95:
        return f"{round(max(seconds, 0), 3):.3g}s"
    for large, large_name, small, small_name in ((86400, "d", 3600, "h"), (3600, "h", 60, "min"), (60, "min", 1, "s")):
        if round(seconds) >= large:
            whole, rest = divmod(round(seconds / small), large // small)
            return f"{whole}{large_name}" + (f"{rest}{small_name}" if rest else "")
    return "1min"
