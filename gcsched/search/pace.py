"""How far an annealing pass has come."""

from collections.abc import Iterator

from gcsched.kernels.budget import SLICE_STEPS, Budget

_FEWEST_SLICES, _SHORTEST_SLICE = 20, 1000


class Pace:
    """A pass ends after `steps`, or with the budget if that is sooner. Each slice is an iteration if `counted`."""

    def __init__(self, budget: Budget, steps: float, *, counted: bool) -> None:
        self._budget, self._began, self._counted = budget, budget.progress(), counted
        self.slice_steps = int(min(SLICE_STEPS, max(steps / _FEWEST_SLICES, _SHORTEST_SLICE)))
        self._slices, self._done = steps / self.slice_steps, 0

    def until(self, end: float) -> Iterator[float]:
        """Yield before each slice, from 0 up to 1, until the pass has come to `end`."""
        begin = self._share()
        while (share := self._share()) < end:
            yield (share - begin) / (end - begin)
            self._done += 1
            self._budget.counts["iterations"] += self._counted

    def _share(self) -> float:
        progress = self._budget.progress()
        return 1.0 if progress >= 1 else max(self._done / self._slices, (progress - self._began) / (1 - self._began))
