"""Draw a candidate with probability proportional to 2**score, without an exponential for each candidate.

Each candidate gets a whole number of tickets, a little more than its exact weight, from the chord of 2**x that a
float's bit pattern gives for free. The drawn candidate is then accepted with probability weight / tickets, which
makes the draw exact.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gcsched.kernels.jit import inline, vectorised
from gcsched.kernels.rng import Rng, below, uniform
from gcsched.kernels.timing import index
from gcsched.support.array_types import Floats

Tickets = NDArray[np.int32]

BLOCK = 8
_TOP_BITS = 29  # the best candidate gets 2**29 tickets
_SURELY_ACCEPTED = 0.94  # the chord is at most 6.2% above the curve,
_ROUNDING_IS_SMALL = 1000  # and rounding up adds under 0.1% from here on


@inline
def draw(score: Floats, count: int, top: float, tickets: Tickets, rng: Rng) -> int:
    """A place under `count`. `top` is the largest score; `tickets` has BLOCK spare cells."""
    total = _fill_tickets(score, count, top, tickets)
    while True:
        place, sample = _holder(tickets, below(rng, total)), uniform(rng)
        if sample < _SURELY_ACCEPTED and tickets[place] > _ROUNDING_IS_SMALL:
            return place
        if sample * tickets[place] < math.exp2(score[place] - top + _TOP_BITS):
            return place


@vectorised
def _fill_tickets(score: Floats, count: int, top: float, tickets: Tickets) -> int:
    total = 0
    for k in range(count):
        exponent = max(score[k] - top, -64.0) + (127 + _TOP_BITS)
        tickets[k] = np.int32(np.int32(exponent * 2.0**23 + 1).view(np.float32)) + np.int32(1)
        total += tickets[k]
    return total


@inline
def _holder(tickets: Tickets, ticket: int) -> int:
    first = 0
    while True:
        in_block = 0
        for k in range(BLOCK):
            in_block += tickets[index(first + k)]
        if ticket < in_block:
            break
        first, ticket = first + BLOCK, ticket - in_block
    place = first
    for k in range(BLOCK - 1):
        ticket -= tickets[index(first + k)]
        place += ticket >= 0
    return place
