"""Greedy choice of a portfolio: each member is the one that lowers the virtual best most."""

from dataclasses import dataclass

import numpy as np

from portfolio.data.scenario import Ints, Scenario
from tuning.complementarity import greedy_order


@dataclass(frozen=True)
class Member:
    """A portfolio member and what it adds.

    `cost` is the virtual best's mean once the member has joined, and `gain` how far it fell (None for the first).
    The `best_` counts are the instances on which no other member does better, so a tie counts for each.
    """

    name: str
    cost: float
    gain: float | None
    best_closed: int
    best_open: int
    best_total: int


def pick_columns(scenario: Scenario, rows: Ints, size: int | None) -> Ints:
    """The scenario's columns for the portfolio that the instances in `rows` call for."""
    return scenario.candidates[greedy_order(scenario.costs[np.ix_(rows, scenario.candidates)], size)]


def led_by(leader: int, members: Ints) -> Ints:
    """`members` with this column first. If it is none of them, it takes the last one's place."""
    return np.array([leader, *members[members != leader]][: len(members)], dtype=np.int64)


def pick_portfolio(scenario: Scenario, size: int | None = 9) -> list[Member]:
    """Pick up to `size` members (None: every candidate) on all of the scenario's instances, in the order picked."""
    columns = pick_columns(scenario, np.arange(len(scenario.instances)), size)
    costs = scenario.costs[:, columns]
    virtual_best = np.minimum.accumulate(costs, axis=1).mean(axis=0)
    is_best = costs == costs.min(axis=1, keepdims=True)
    closed = np.zeros(len(costs), dtype=bool) if scenario.closed is None else scenario.closed
    return [
        Member(
            name=scenario.algorithms[column],
            cost=float(virtual_best[place]),
            gain=float(virtual_best[place - 1] - virtual_best[place]) if place else None,
            best_closed=int(is_best[closed, place].sum()),
            best_open=int(is_best[~closed, place].sum()),
            best_total=int(is_best[:, place].sum()),
        )
        for place, column in enumerate(columns)
    ]
