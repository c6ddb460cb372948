"""What to deploy. The report's verdict and the saved model both follow this one decision."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import DEFAULT, Ints, Scenario
from portfolio.evaluation.comparison import PRESOLVED, SELECTOR, SINGLE_BEST, Comparison, Contender
from portfolio.training.greedy import Member

_FEWEST_WINS = 3
HARMFUL_RATIO = 1.5


class Decision(NamedTuple):
    """The contender that is advised, and the one that the model follows.

    They differ only where the default is advised but may not be a member, as in the paper's space.
    `harmed` names the instances for whose sake the default is advised, although it is clearly beaten on average.
    """

    advice: str
    model: str
    harmed: tuple[str, ...] = ()


def decide(scenario: Scenario, comparison: Comparison, portfolio: Sequence[Member]) -> Decision:
    """Each step from the default to the single best, and on to the selector, must clearly pay on held-out instances."""
    among_members = _among_members(comparison)
    if (default := scenario.baselines.get(DEFAULT)) is None or default in scenario.disqualified:
        return Decision(among_members, among_members)
    over_default = comparison.over_default
    first_step = SINGLE_BEST if among_members == SELECTOR else among_members
    if portfolio[0].name != default and over_default[first_step].clearly_better:
        return Decision(among_members, among_members)
    # Where few instances differ, no test can pass. A selector that has shown its skill and never lost may then stand.
    dominates = over_default[SELECTOR].wins >= _FEWEST_WINS and not over_default[SELECTOR].losses
    if _beats_fixed_choices(over_default[SELECTOR], comparison) or (dominates and among_members == SELECTOR):
        return Decision(SELECTOR, SELECTOR)
    return Decision(DEFAULT, among_members if default in scenario.baseline_only else DEFAULT)


def without_harm(decision: Decision, scenario: Scenario, tested: Ints, costs: Mapping[str, Floats]) -> Decision:
    """Where the evidence is from new seeds on a few instances, keep the default if the advice does harm on any of them.

    The advice will also be run on later instances that look like these. Nothing shows how many of those will be like
    the one that it harms, so a gain on average is not enough.
    """
    default = scenario.baselines.get(DEFAULT)
    if scenario.repeats is None or decision.advice == DEFAULT or default is None or default in scenario.baseline_only:
        return decision
    names = np.array(scenario.repeats)[tested]
    harmed = []
    for name in dict.fromkeys(names.tolist()):
        own_cost = costs[decision.advice][names == name].mean()
        default_cost = costs[DEFAULT][names == name].mean()
        limit = (
            default_cost + math.log(HARMFUL_RATIO) if scenario.measure.is_logarithmic else default_cost * HARMFUL_RATIO
        )
        if own_cost > limit:
            harmed.append(name)
    return Decision(DEFAULT, DEFAULT, tuple(harmed)) if harmed else decision


def _among_members(comparison: Comparison) -> str:
    """A gain that a presolver achieves without any features is credited to the presolver."""
    presolved = comparison.contenders.get(PRESOLVED)
    over_presolver = comparison.over_presolver
    if (
        presolved
        and over_presolver
        and _beats_fixed_choices(presolved, comparison)
        and not over_presolver.clearly_better
    ):
        return PRESOLVED
    return SELECTOR if _beats_fixed_choices(comparison.contenders[SELECTOR], comparison) else SINGLE_BEST


def _beats_fixed_choices(contender: Contender, comparison: Comparison) -> bool:
    """Whether the contender clearly beats its baseline, and also has a lower mean than every single candidate.

    The second matters when candidates nearly tie. The folds then disagree on the single best, each picking the one
    that is weakest on its own test instances, and anything steadier would seem to gain.
    """
    if contender.is_faster and contender.in_logs and contender.in_logs.cost.value < comparison.hindsight_in_logs:
        return True
    return contender.clearly_better and contender.cost.value < comparison.hindsight[1]
