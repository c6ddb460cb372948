"""The one list of moves: their kinds, how often each is tried, and which function makes it."""

import numpy as np

from gcsched.kernels.arrays import Day, Floats
from gcsched.kernels.jit import inline
from gcsched.kernels.rng import uniform
from gcsched.search.job_moves import change_machine, cross_machines, exchange_blocks
from gcsched.search.order_moves import move_orders
from gcsched.search.parameters import SearchParameters
from gcsched.search.state import Settings, State

MOVES = NEAR, SAME_ORDER, SAME_SETUP, CHANGE_MACHINE, CROSS_MACHINES, MOVE_ORDERS = tuple(range(6))
_MACHINE_MOVES = (0.15, 0.025)  # without setups, and with them, when few such moves pay


def move_mix(day: Day, parameters: SearchParameters, *, is_real: bool, dispatch: bool) -> Floats:
    """Cumulative shares of the kinds of move, leaving out those that cannot help on this day."""
    machine_moves = _MACHINE_MOVES[day.has_setups] * (len(day.speed) > 1)
    shares_setups = len(day.setups.table) > 0 or 0 < day.setups.value.max() < len(day.jobs) - 1
    shares = {
        NEAR: 1.0,
        SAME_ORDER: parameters.order_mates * (len(day.order_first) <= len(day.jobs)),
        SAME_SETUP: parameters.setup_mates * (is_real and shares_setups),
        CHANGE_MACHINE: machine_moves,
        CROSS_MACHINES: machine_moves,
        MOVE_ORDERS: parameters.order_moves * (0.1 if is_real else 1),
    }
    weights = [float(kind == MOVE_ORDERS) if dispatch else shares[kind] for kind in MOVES]
    return np.cumsum(np.array(weights) / sum(weights), dtype=np.float64)


@inline
def propose(day: Day, state: State, settings: Settings, threshold: float) -> int:
    """Write a trial list and return where it ends, or 0 for no move."""
    luck, kind = uniform(state.rng), 0
    for k in range(len(MOVES) - 1):
        kind += luck >= settings.mix[k]
    if kind == CHANGE_MACHINE:
        return change_machine(day, state)
    if kind == CROSS_MACHINES:
        return cross_machines(day, state, settings)
    if kind == MOVE_ORDERS:
        return move_orders(day, state, settings)
    return exchange_blocks(day, state, settings, kind == SAME_ORDER, kind == SAME_SETUP, threshold)
