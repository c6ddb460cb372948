"""The matrices that a study can choose from where its budget may buy only dozens of runs.

That is so for ready-made solvers, and for few instances. The matrix then shrinks from one that can train a selector to
one that only confirms tuning's winner. A row is an instance with one seed.
"""

import math
from typing import NamedTuple

from portfolio.matrix.candidates import LEAN_WIDTH
from portfolio.matrix.matrix_size import Shape, Widths
from tuning.lifecycle import Workload
from tuning.tuner.held_out import FEWEST_TO_TEST
from tuning.tuner.tuning_settings import Settings

_ROWS_FOR_A_SELECTOR = 40
_SHARE_BESIDE_A_SELECTOR = 0.45
_SHARE_WITHOUT_A_SELECTOR = 0.7


class Width(NamedTuple):
    """The `shapes` that have one number of candidates, smallest first. Tuning must keep its share beside them."""

    shapes: list[Shape]
    tuning_share: float


def matrix_widths(load: Workload, settings: Settings, seeds: int | None, *, tests_on_seeds: bool) -> list[Width]:
    """Return the widths from the widest to the leanest. `seeds` are the user's, if any were given."""
    widths = Widths.of(load.solver.profile(settings.space))
    if tests_on_seeds:
        rows_for_a_selector = _ROWS_FOR_A_SELECTOR
        most_rows = max(_ROWS_FOR_A_SELECTOR, FEWEST_TO_TEST * load.size)
    else:
        rows_for_a_selector = min(_ROWS_FOR_A_SELECTOR, load.size)
        most_rows = load.size * (1 if load.solver.rules.deterministic else 2)

    def shapes(candidates: int, fewest_rows: int) -> list[Shape]:
        instances = load.size
        if candidates <= LEAN_WIDTH and not tests_on_seeds:  # Only a selector has a use for the tuning instances.
            instances = max(load.size - settings.instances, 1)
        found = []
        for rows in range(fewest_rows, max(most_rows, fewest_rows) + 1):
            sample = min(rows, instances)
            found.append(
                Shape(candidates, seeds or math.ceil(rows / instances), sample if sample < load.size else None)
            )
        return found

    share = _SHARE_BESIDE_A_SELECTOR if load.size >= _ROWS_FOR_A_SELECTOR else _SHARE_WITHOUT_A_SELECTOR
    return [
        Width(shapes(widths.many, most_rows), share),
        Width(shapes(widths.usual, max(load.size, rows_for_a_selector)), share),
        Width(shapes(widths.few, rows_for_a_selector), share),
        Width(shapes(LEAN_WIDTH, 2 * FEWEST_TO_TEST), _SHARE_WITHOUT_A_SELECTOR),
        Width(shapes(LEAN_WIDTH - 1, FEWEST_TO_TEST), _SHARE_WITHOUT_A_SELECTOR),
    ]
