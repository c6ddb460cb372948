"""How far a pass of the search has come."""

import math
from collections.abc import Iterator

from gcsched.kernels.budget import SLICE_STEPS, Budget

_FEWEST_SLICES, _SHORTEST_SLICE = 8, 2000


class Pace:
    """A pass ends after `steps`, or with the budget if that is sooner. Its steps make iterations if `counted`."""

    def __init__(self, budget: Budget, steps: float = math.inf, *, counted: bool = True) -> None:
        self._budget, self._began, self._counted = budget, budget.progress(), counted
        self.slice_steps = int(min(SLICE_STEPS, max(min(steps, budget.steps()) / _FEWEST_SLICES, _SHORTEST_SLICE)))
        self._slices, self._done = steps / self.slice_steps, 0
        self.left = 1.0
        """The share of the pass that has not been taken."""

    def take(self, share: float) -> Iterator[float]:
        """Yield before each slice, from 0 up to 1, for the next `share` of the pass."""
        self.left = max(self.left - share, 0.0)
        begin, end = self._share(), 1 - self.left
        while (now := self._share()) < end:
            yield (now - begin) / (end - begin)
            self._done += 1
            if self._counted:
                self._budget.spend(self.slice_steps)

    def _share(self) -> float:
        progress = self._budget.progress()
        return 1.0 if progress >= 1 else max(self._done / self._slices, (progress - self._began) / (1 - self._began))
