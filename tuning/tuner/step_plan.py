"""What each step of tuning claims of the budget. The budget is divided again whenever a step begins."""

from typing import NamedTuple

from tuning.division import Claim, divide
from tuning.tuner.confirmation import ENOUGH_BLOCKS
from tuning.tuner.screening import BLOCKS_TO_DROP_A_DEFAULT
from tuning.tuner.tuning_record import Step

STEPS: tuple[Step, ...] = ("defaults", "screening", "search", "race")
"""The steps of a round, in order."""

MOST_FINALISTS = 8
_FEWEST_FINALISTS = 3
"""The regression's recommendation, SMAC's incumbent and the best preset. Any of the three can be far ahead."""
FEWEST_BLOCKS = 6
"""Where there are fewer instances than this, a race goes on with further seeds until it has so many blocks."""
_BLOCKS_THAT_CAN_CONFIRM = 5
_USUAL_CONFIRMING_BLOCKS = 8
_MOST_FINAL_SEEDS = 4
_WEIGHTS = {"defaults": 0.7, "screening": 3.0, "search": 5.0, "race": 1.6, "confirmation": 2.2}
_WEIGHT_OF_A_LATER_ROUND = 0.5
_FEWEST_SEARCH_RUNS = 24
"""After a screening of presets, a search of fewer runs is left out, and the final race gets its share.

Until the regression has about so many runs, the challengers are no better than random.
"""
_LARGEST_ABLATION_SHARE = 0.06


class Outlook(NamedTuple):
    """What is known when a step begins. Costs are in the budget's unit.

    Attributes:
        left: What is left of the whole budget.
        instances: How many the present round tunes on.
        defaults: How many solvers' defaults are still in contention.
        presets: How many further configurations the round screens.
        default_cost: The cost of a run of the default.
        leader_cost: The cost of a run of the best configuration so far.
        confirms: Whether tuning pays for the confirmation. In a whole study, the matrix does.
        ablation_runs: The runs of an ablation path of usual length.
        skips_search: Whether the round has left its search out.
    """

    left: float
    step: Step
    is_first_round: bool
    later_rounds: int
    instances: int
    defaults: int
    presets: int
    default_cost: float
    leader_cost: float
    confirms: bool
    ablation_runs: int
    skips_search: bool = False


def step_allowances(outlook: Outlook) -> dict[str, float]:
    """Return what the step that begins may spend, and each that follows it."""
    return divide(outlook.left, _claims(outlook))


def is_too_short_to_search(outlook: Outlook) -> bool:
    """Whether the search that is about to begin would have too few runs to improve on the best preset.

    This is asked only after the screening, because the best preset may take a fraction of the default's time.
    """
    has_presets = outlook.presets > 0 and outlook.is_first_round
    return has_presets and step_allowances(outlook)["search"] < _FEWEST_SEARCH_RUNS * outlook.leader_cost


def count_finalists(runs: float, instances: int) -> int:
    """Return how many finalists a race of so many runs can compare. Its first stage has half of the runs."""
    blocks_a_stage = max(instances, FEWEST_BLOCKS) / 2
    return min(max(int(runs / 2 / blocks_a_stage), _FEWEST_FINALISTS), MOST_FINALISTS)


def most_final_blocks(instances: int) -> int:
    """Return how long a final race may be. More seeds would only tell apart what no user could."""
    return _MOST_FINAL_SEEDS * max(instances, FEWEST_BLOCKS)


def _claims(outlook: Outlook) -> dict[str, Claim]:
    """Return the claims with the most needed first, as those are served first when the budget is short."""
    blocks = max(outlook.instances, FEWEST_BLOCKS)
    default_block = outlook.defaults * outlook.default_cost
    preset_block = outlook.presets * outlook.leader_cost
    scale = 1.0 if outlook.is_first_round else _WEIGHT_OF_A_LATER_ROUND
    weights = {name: scale * weight for name, weight in _WEIGHTS.items()}

    claims = {"defaults": Claim(weights["defaults"], BLOCKS_TO_DROP_A_DEFAULT * default_block)}
    confirmation_block = default_block + outlook.leader_cost
    needed = _BLOCKS_THAT_CAN_CONFIRM * confirmation_block
    # Before the race, a very small budget must first find something to confirm.
    is_past_search = outlook.step == "race"
    available = outlook.left if is_past_search else outlook.left - 2 * confirmation_block
    if outlook.confirms and needed <= available:
        usual = _USUAL_CONFIRMING_BLOCKS * confirmation_block
        least = usual if is_past_search else max(min(usual, outlook.left / 2), needed)
        claims["confirmation"] = Claim(_WEIGHTS["confirmation"], least, ENOUGH_BLOCKS * confirmation_block)
    # The first round's screening also shows where each later round should start.
    screening_weight = weights["screening"] + (outlook.later_rounds if outlook.is_first_round else 0)
    claims["screening"] = Claim(screening_weight, 0.0, 2 * blocks * preset_block)
    claims["search"] = Claim(weights["search"])
    most_race_runs = MOST_FINALISTS * most_final_blocks(outlook.instances) / 2
    race_weight = weights["race"] + (weights["search"] if outlook.skips_search else 0.0)
    claims["race"] = Claim(race_weight, 0.0, most_race_runs * outlook.leader_cost)
    claims["later rounds"] = Claim(
        outlook.later_rounds * _WEIGHT_OF_A_LATER_ROUND * (_WEIGHTS["search"] + _WEIGHTS["race"])
    )
    ablation_cost = outlook.ablation_runs * outlook.default_cost
    if ablation_cost <= _LARGEST_ABLATION_SHARE * outlook.left:
        claims["ablation"] = Claim(least=ablation_cost)
    past_steps = STEPS[: STEPS.index(outlook.step)]
    return {name: claim for name, claim in claims.items() if name not in past_steps}
