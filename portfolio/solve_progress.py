"""How far a solve has come, and the line that shows it on standard error."""

import sys
from contextlib import suppress
from typing import NamedTuple

from gcsched.support.text import printable

_ROUNDING_GAP = 1e-9
_SECONDS_TO_FIRST_LINE = 1.0
_SECONDS_BETWEEN_REDRAWS = 0.2
_MOST_SECONDS_BETWEEN_LOG_LINES = 30.0
_CLEAR_LINE = "\r\x1b[K"


class SolveProgress(NamedTuple):
    """The best `objective` and `bound` after so many `seconds`, as the solvers report them before any check."""

    seconds: float
    objective: float | None
    bound: float | None
    gap: float


def format_gap(gap: float) -> str:
    """Return a gap in percent. One that is only rounding shows as 0%."""
    return f"{100 * gap:.3g}%" if gap > _ROUNDING_GAP else "0%"


class ProgressLine:
    """A terminal has one line, which is redrawn. A log gets a line for a change, and fewer as time passes."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._next_seconds = _SECONDS_TO_FIRST_LINE
        self._shown = ""

    def show(self, progress: SolveProgress) -> None:
        """Show the progress, if a line is due."""
        if progress.seconds < self._next_seconds:
            return
        standing = _describe(progress)
        line = printable(f"{progress.seconds:.0f}s: {standing}", width=79)
        if self._is_terminal:
            _write(_CLEAR_LINE + line)
            self._next_seconds = progress.seconds + _SECONDS_BETWEEN_REDRAWS
        elif standing != self._shown:
            _write(line + "\n")
            self._next_seconds = progress.seconds + min(progress.seconds, _MOST_SECONDS_BETWEEN_LOG_LINES)
        self._shown = standing

    def close(self) -> None:
        """Clear a terminal's line."""
        if self._is_terminal and self._shown:
            _write(_CLEAR_LINE)


def _describe(progress: SolveProgress) -> str:
    objective = "no solution yet" if progress.objective is None else f"objective {progress.objective:.8g}"
    if progress.bound is None:
        return objective
    return f"{objective}, bound {progress.bound:.8g}, gap {format_gap(progress.gap)}"


def _write(text: str) -> None:
    with suppress(OSError):  # The solution must still be written after the terminal has closed.
        sys.stderr.write(text)
        sys.stderr.flush()
