"""A presolver for runtime scenarios: short runs of a few members, before any feature is computed.

It catches the instances that some member solves at once, where a wrong pick or slow features would cost a timeout.
"""

import numpy as np

from portfolio.data.scenario import Floats
from portfolio.selection.charging import Charges, Slot

_SHARES_OF_CUTOFF = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3)
_MAX_SHARE = 0.3
_MAX_SLOTS = 4
_MIN_GAIN = 0.02


def plan_presolver(charges: Charges, chances: Floats, *, features: bool = True) -> tuple[Slot, ...]:
    """Greedily add the slot that most lowers the validated cost; none if no slot pays.

    A slot must remove a fiftieth of what separates the selector from the virtual best.

    Args:
        charges: The training instances' runs.
        chances: By instance and member, the chance that a selector which has not seen the instance picks the member.
        features: Whether the selector pays for features.
    """
    cutoff = charges.cutoff
    if cutoff is None:
        return ()

    def expected_cost(slots: tuple[Slot, ...]) -> float:
        return float((chances * charges.costs(slots, features=features)).sum(axis=1).mean())

    plan: tuple[Slot, ...] = ()
    cost = expected_cost(plan)
    worthwhile = _MIN_GAIN * max(cost - float(charges.costs(features=False).min(axis=1).mean()), 0.0)
    while len(plan) < _MAX_SLOTS:
        spare = _MAX_SHARE * cutoff - sum(slot.seconds for slot in plan)
        longer = [
            tuple(sorted((*plan, Slot(member, share * cutoff)), key=lambda slot: slot.seconds))
            for member in range(chances.shape[1])
            if all(slot.member != member for slot in plan)
            for share in _SHARES_OF_CUTOFF
            if share * cutoff <= spare
        ]
        best_cost, best = min(((expected_cost(slots), slots) for slots in longer), default=(cost, plan))
        if best_cost >= cost - worthwhile:
            break
        plan, cost = best, best_cost
    return plan


def plan_single_best_presolver(charges: Charges) -> tuple[Slot, ...]:
    """The presolver for always running the first member, with no features."""
    chances = np.zeros(charges.runs.shape[:2])
    chances[:, 0] = 1
    return plan_presolver(charges, chances, features=False)
