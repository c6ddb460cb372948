"""Progress on standard error: a live bar on a terminal, otherwise a plain line now and then."""

import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Column

from gcsched.support.text import print_lines, printable

_SHORTEST_PAUSE = 10.0
_LONGEST_PAUSE = 600.0


def notify(text: str) -> None:
    """Tell the user something, as plain text."""
    print_lines(text, sys.stderr)


class ProgressDisplay:
    """Shows how far one piece of work has come."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._started = time.monotonic()
        self._next_line = self._started + _SHORTEST_PAUSE
        self._bar: Progress | None = None
        if sys.stderr.isatty():
            self._bar = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(bar_width=20),
                TextColumn("{task.fields[detail]}", markup=False, table_column=Column(ratio=1)),
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                refresh_per_second=2,
            )
            self._task = self._bar.add_task(printable(label), total=1, detail="")

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def update(self, fraction: float, detail: str) -> None:
        """Report the share that is done. Plain lines thin out as the work goes on, to keep a week's log short."""
        fraction = min(max(fraction, 0.0), 1.0)
        if self._bar:
            self._bar.update(self._task, completed=fraction, detail=printable(detail, 400))
        elif (now := time.monotonic()) >= self._next_line:
            notify(f"{self._label}: {fraction:.0%}, {detail}")
            self._next_line = now + min(max(_SHORTEST_PAUSE, (now - self._started) / 5), _LONGEST_PAUSE)
