"""How a round chooses its runs. All strategies ask SMAC, and differ in what they add to it."""

from tuning.objectives.objective import Objective
from tuning.tuner.strategies.capping_strategy import CappingStrategy
from tuning.tuner.strategies.runtime_strategy import RuntimeStrategy
from tuning.tuner.strategies.smac_strategy import SmacStrategy

_BY_OBJECTIVE: dict[str, type[SmacStrategy]] = {
    "quality": SmacStrategy,
    "gap": CappingStrategy,
    "runtime": RuntimeStrategy,
}


def strategy_for(objective: Objective) -> type[SmacStrategy]:
    """Return the strategy that searches for this objective."""
    return _BY_OBJECTIVE[objective.name]
