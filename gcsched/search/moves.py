"""The one list of moves: their kinds, how often each is tried, and which function makes it."""

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.jit import spliced
from gcsched.search.annealer_state import MoveWeights, Settings, State
from gcsched.search.job_moves import (
    CAMPAIGN,
    FEW,
    FITTED,
    NEARBY,
    ONE,
    ORDER_RUN,
    change_machine,
    cross_machines,
    exchange_blocks,
)
from gcsched.search.neighbour_lists import SAME_MAJOR, SAME_MINOR, SAME_ORDER
from gcsched.search.order_moves import DISPATCHED, KEPT, move_orders
from gcsched.search.parameters import SearchParameters
from gcsched.search.setups import mean_changes
from gcsched.search.trial_list import PULL, PUSH, SWAP

CHANGE_MACHINE, CROSS_MACHINES, MOVE_ORDERS = range(NEARBY + 1, NEARBY + 4)
_RELATIONS, _WAYS = (SAME_ORDER, SAME_MAJOR, SAME_MINOR, NEARBY), (PULL, PUSH, SWAP)
# Each form's share of its kind of move: inside a run of one family, and where the family changes.
_BLOCKS = {ONE: (0.6, 0.4), FEW: (0.15, 0.15), ORDER_RUN: (0.15, 0.1), CAMPAIGN: (0.03, 0.2), FITTED: (0.05, 0.15)}
_ORDERS = (KEPT, DISPATCHED)
MOVES = np.array(  # (kind, way, form)
    [
        *((relation, way, form) for relation in _RELATIONS for way in _WAYS for form in _BLOCKS),
        (CHANGE_MACHINE, 0, 0),
        (CROSS_MACHINES, 0, 0),
        *((MOVE_ORDERS, way, form) for way in _WAYS for form in _ORDERS),
    ]
)

WHEEL_SIZE, SLICES_PER_REWEIGHT = 4096, 8
_MACHINE_MOVES = (0.45, 0.075)  # without setups, and with them, when few such moves pay
_PRIOR = 0.003  # a move counts as average until it has had this share of all steps
_MEMORY = 0.85  # of the gains, from one reweighting to the next
_PAYOFFS = (0.1, 20)  # the most that gains can lower or raise a share


def new_move_weights(
    day: Day, parameters: SearchParameters, *, is_real: bool, dispatch: bool, regrouped: bool = False
) -> MoveWeights:
    """The first shares, without the moves that cannot help on this day."""
    grouped, (minor, major) = len(day.order_first) <= len(day.jobs), np.sort(mean_changes(day))[-2:]
    machine_moves = _MACHINE_MOVES[day.has_setups] * (len(day.speed) > 1)
    kinds = {
        SAME_ORDER: parameters.order_mates * grouped,
        SAME_MAJOR: parameters.setup_mates / 2 * (major > 0),
        SAME_MINOR: parameters.setup_mates / 2 * (regrouped or (minor > 0 and is_real)),
        NEARBY: 1.0,
        CHANGE_MACHINE: machine_moves,
        CROSS_MACHINES: machine_moves,
        MOVE_ORDERS: parameters.order_moves * (0.1 if is_real else 1),
    }
    useful = {ORDER_RUN: grouped, CAMPAIGN: day.has_setups, FITTED: day.has_setups}
    shares = np.ones((2, len(MOVES)))
    for move, (kind, _, form) in enumerate(MOVES.tolist()):
        if kind in _RELATIONS:
            shares[:, move] = np.array(_BLOCKS[form]) * useful.get(form, True)
        elif kind == MOVE_ORDERS:
            shares[:, move] = 1 / len(_ORDERS)
        shares[:, move] *= (kind, form) == (MOVE_ORDERS, DISPATCHED) if dispatch else kinds[kind]
    return MoveWeights(np.zeros((2, WHEEL_SIZE), np.uint8), shares, np.zeros_like(shares), np.zeros_like(shares))


def reweight(weights: MoveWeights) -> None:
    """Adaptive operator selection: scale each move's initial share by its recent gain per step, against the mean."""
    for wheel, shares, gain, steps in zip(*weights, strict=True):
        prior, payoff = _PRIOR * steps.sum(), 1.0
        if gain.sum() > 1e-100:
            payoff = np.clip((gain / gain.sum() * steps.sum() + prior) / (steps + prior), *_PAYOFFS)
        bounds = (shares * payoff).cumsum()
        slots = np.rint(bounds * (WHEEL_SIZE / bounds[-1])).astype(np.int64)
        slots[1:] -= slots[:-1]
        wheel[:] = np.arange(len(slots)).repeat(slots)
        gain *= _MEMORY
        steps *= _MEMORY


@spliced
def propose(day: Day, state: State, settings: Settings, move: int, threshold: float) -> int:
    """Write a trial list and return where it ends, or 0 for no move."""
    kind, way, form = MOVES[move, 0], MOVES[move, 1], MOVES[move, 2]
    if kind == CHANGE_MACHINE:
        return change_machine(day, state)
    if kind == CROSS_MACHINES:
        return cross_machines(day, state, settings)
    if kind == MOVE_ORDERS:
        return move_orders(day, state, settings, way, form, threshold)
    return exchange_blocks(day, state, settings, kind, way, form, threshold)
