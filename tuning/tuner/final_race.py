"""The final race. SMAC's incumbent may owe its place to a few lucky runs, so the best few meet on fresh seeds."""

import math
from collections.abc import Callable, Sequence
from itertools import takewhile
from statistics import fmean, stdev

from gcsched.config import Config
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.scoring import MarginalCost, Scorer, race_requests
from tuning.tuner.tuning_record import TuningRecord

MOST_FINALISTS = 8
_LIKELY = 1.0
_CLEAR = 1.5
"""Leads, in standard errors."""
_FEWEST_TO_DECIDE = 8


def race_length(finalists: int) -> int:
    """The runs on each instance that it takes to halve the field down to one."""
    return finalists + race_length(math.ceil(finalists / 2)) if finalists > 1 else 0


def race(
    tracker: BudgetTracker,
    record: TuningRecord,
    scorer: Scorer,
    finalists: Sequence[Config],
    deadline: float,
    defender: Config | None = None,
    check: Callable[[], object] = lambda: None,
    favourite: Config | None = None,
) -> Config:
    """Run the finalists on all tuning instances, drop the worse half, and go on with the next seed while time lasts.

    Only those that complete a heat are ranked. A `defender` wins unless it is clearly beaten, as the best of several
    equals always seems to gain a little. It drops out only if its runs are timed, and so the longest, and it has lost
    beyond doubt. The `favourite` has more evidence behind it than the race's, so the leader needs a margin over it too.
    If time runs out in its first heat, the first finalist is the favourite.
    Answers are put to the `check` after each heat.
    """
    objective = MarginalCost(scorer, record)
    field = list(finalists)
    for heat in range(1, scorer.heats + 1):
        requests = [request for point in field for request in race_requests(record, point, seed=heat - 1)]
        tracker.run_all(requests, deadline, f"Final race, heat {heat}")
        check()
        if not (field := [point for point in field if not scorer.rules_out(point)]):
            return record.default
        defender = None if defender is None or scorer.rules_out(defender) else defender
        by_instance = takewhile(bool, (scorer.race_scores(point, heat) for point in field))
        standings = sorted(
            (fmean(map(objective, record.instances, scores)), place) for place, scores in enumerate(by_instance)
        )
        field = [field[place] for _, place in standings[: max(2, math.ceil(len(standings) / 2))]] or field[:1]
        if len(field) == 1:
            break
        if defender is not None and defender not in field:
            may_drop = len(record.instances) >= _FEWEST_TO_DECIDE
            is_out = may_drop and clearly_beats(scorer, field[0], defender, scorer.objective.decisive_lead)
            field[-1] = field[-1] if is_out else defender
    leaders = [field[0]]
    favourite = favourite if scorer.race_scores(finalists[0], 1) else finalists[0]
    if (
        favourite is not None
        and not scorer.rules_out(favourite)
        and not clearly_beats(scorer, field[0], favourite, _LIKELY)
    ):
        leaders.insert(0, favourite)
    return next((p for p in leaders if defender is None or clearly_beats(scorer, p, defender)), defender or field[0])


def clearly_beats(scorer: Scorer, challenger: Config, defender: Config, lead: float = _CLEAR) -> bool:
    """Whether the challenger's mean gain is over `lead` standard errors.

    Each instance gives one gain, from its mean scores, because further seeds say nothing about other instances.
    """
    scores = scorer.paired_scores(defender, challenger)
    return any(_is_clear(gains, lead) for gains in scorer.objective.paired_gains(scores))


def _is_clear(gains: Sequence[float], lead: float) -> bool:
    error = stdev(gains) / math.sqrt(len(gains)) if gains[1:] else 0.0
    return bool(gains) and fmean(gains) > lead * error
