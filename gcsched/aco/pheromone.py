"""How a cycle's best solution changes the trails."""

from collections import deque

from gcsched.aco.parameters import AcoParameters
from gcsched.aco.trails import Trails, new_trails, update
from gcsched.kernels.arrays import Day
from gcsched.kernels.timing import Solution


def reward_amount(cycle_cost: float, run_cost: float) -> float:
    """The paper's Δ, which is never negative here."""
    return max(0.0, 1 - (cycle_cost - run_cost) / run_cost)


class MaxMin:
    """MMAS: trails start at `tau_max`, evaporate, and stay between the bounds."""

    def __init__(self, day: Day, parameters: AcoParameters) -> None:
        self._day, self._parameters = day, parameters
        self.trails = _flat_trails(day, parameters, parameters.tau_max)

    def learn(self, solution: Solution, cost: float, run_cost: float) -> None:
        rho, std_dev = self._parameters.rho, self._parameters.std_dev
        self.trails = update(self._day, self.trails, solution, reward_amount(cost, run_cost), rho, std_dev)


class Population:
    """P-ACO: a trail rises from `tau_min` to `tau_max` with the share of a small population that uses it.

    The population is the best solution of the run, and the best of each of the latest cycles.
    """

    def __init__(self, day: Day, parameters: AcoParameters) -> None:
        self._day, self._parameters = day, parameters
        self._latest: deque[Solution] = deque(maxlen=parameters.population - 1)
        self._elite: list[Solution] = []
        self.trails = self._empty = _flat_trails(day, parameters, parameters.tau_min)

    def learn(self, solution: Solution, cost: float, run_cost: float) -> None:
        if cost <= run_cost:
            self._latest.extend(self._elite)
            self._elite = [solution]
        else:
            self._latest.append(solution)
        share = (self._parameters.tau_max - self._parameters.tau_min) / self._parameters.population
        self.trails = self._empty
        for member in (*self._elite, *self._latest):
            self.trails = update(self._day, self.trails, member, share, 0.0, self._parameters.std_dev)


def _flat_trails(day: Day, parameters: AcoParameters, level: float) -> Trails:
    return new_trails(day, parameters.structure, parameters.step_size, parameters.tau_min, parameters.tau_max, level)
