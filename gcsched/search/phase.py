"""The progress of one phase of the search, which its steps take in shares."""

import math
from collections.abc import Iterator

from gcsched.kernels.run_control import SLICE_STEPS, RunControl

_FEWEST_SLICES, _SHORTEST_SLICE = 8, 2000


class Phase:
    """A phase ends after `steps`, or at the share `until` of the run. Its steps make iterations if `counted`."""

    def __init__(
        self, control: RunControl, steps: float = math.inf, *, counted: bool = True, until: float = 1.0
    ) -> None:
        self._control, self._began, self._counted = control, control.progress(), counted
        self._until = until
        self.slice_steps = int(min(SLICE_STEPS, max(min(steps, control.steps()) / _FEWEST_SLICES, _SHORTEST_SLICE)))
        self._slices, self._done = steps / self.slice_steps, 0
        self.left = 1.0
        """The share of the phase that has not been taken."""

    def take(self, share: float) -> Iterator[float]:
        """Yield before each slice, from 0 up to 1, for the next `share` of the phase."""
        self.left = max(self.left - share, 0.0)
        begin, end = self._share(), 1 - self.left
        while (now := self._share()) < end:
            yield (now - begin) / (end - begin)
            self._done += 1
            if self._counted:
                self._control.spend(self.slice_steps)

    def _share(self) -> float:
        progress = self._control.progress()
        return (
            1.0
            if progress >= self._until
            else max(self._done / self._slices, (progress - self._began) / (self._until - self._began))
        )
