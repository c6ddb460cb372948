"""A presolver for runtime scenarios: short runs of a few members, before any feature is computed.

It catches the instances that some member solves at once, where a wrong pick or slow features would cost a timeout.
"""

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.training.charging import Charges, ShortRun

_SHARES_OF_CUTOFF = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3)
_MAX_SHARE = 0.3
_MAX_RUNS = 4
_MIN_GAIN = 0.02


def pick_presolver(charges: Charges, chances: Floats | None = None) -> tuple[ShortRun, ...]:
    """Greedily add the run that most lowers the validated cost; none if no run pays.

    A run must remove a fiftieth of what separates the selector from the virtual best.

    Args:
        charges: The training instances' runs.
        chances: By instance and member, the chance that a selector which has not seen the instance picks the member.
            Without them, the presolver is for always running the first member, with no features.
    """
    if (cutoff := charges.cutoff) is None:
        return ()
    members = range(charges.runs.shape[1])
    weights = np.equal(members, 0) if chances is None else chances

    def expected_cost(short_runs: tuple[ShortRun, ...]) -> float:
        return float((weights * charges.costs(short_runs, features=chances is not None)).sum(axis=1).mean())

    chosen: tuple[ShortRun, ...] = ()
    cost = expected_cost(chosen)
    worthwhile = _MIN_GAIN * max(cost - float(charges.costs(features=False).min(axis=1).mean()), 0.0)
    while len(chosen) < _MAX_RUNS:
        spare = _MAX_SHARE * cutoff - sum(run.seconds for run in chosen)
        longer = [
            tuple(sorted((*chosen, ShortRun(member, share * cutoff)), key=lambda run: run.seconds))
            for member in members
            if all(run.member != member for run in chosen)
            for share in _SHARES_OF_CUTOFF
            if share * cutoff <= spare
        ]
        best_cost, best = min(zip(map(expected_cost, longer), longer, strict=True), default=(cost, chosen))
        if best_cost >= cost - worthwhile:
            break
        chosen = best
        cost = best_cost
    return chosen
