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
"""A lead is likely, or clear, from so many standard errors."""
_FEWEST_TO_DECIDE = 8


def race_length(finalists: int) -> int:
    """Return how many runs on each instance it takes to halve the finalists down to one."""
    return finalists + race_length(math.ceil(finalists / 2)) if finalists > 1 else 0


def race(
    tracker: BudgetTracker,
    record: TuningRecord,
    scorer: Scorer,
    finalists: Sequence[Config],
    deadline: float,
    defender: Config | None = None,
    check: Callable[[], object] = lambda: None,
    recommendation: Config | None = None,
) -> Config:
    """Return the winner by successive halving: each stage runs one more seed everywhere, and drops the worse half.

    Args:
        defender: Wins unless it is clearly beaten, because the best of several equals always seems to gain a little.
            It stays in the race unless it is behind by the objective's `decisive_lead`.
        check: Looks for wrong answers after each stage.
        recommendation: Rests on more runs than the race makes, so the leader needs a margin over it too.
    """
    field = list(finalists)
    marginal_cost = MarginalCost(scorer, record)
    for stage in range(1, scorer.stages + 1):
        requests = [request for point in field for request in race_requests(record, point, seed=stage - 1)]
        tracker.run_all(requests, deadline, f"Final race, stage {stage}")
        check()
        field = [point for point in field if not scorer.rules_out(point)]
        if not field:
            return record.default
        if defender is not None and scorer.rules_out(defender):
            defender = None
        # The runs are made in the field's order, so those that have completed the stage come first.
        completed = takewhile(bool, (scorer.race_scores(point, stage) for point in field))
        means = [fmean(map(marginal_cost, record.instances, scores)) for scores in completed]
        ranking = sorted(range(len(means)), key=means.__getitem__)
        survivors = ranking[: max(2, math.ceil(len(ranking) / 2))]
        field = [field[place] for place in survivors] or field[:1]
        if len(field) == 1:
            break
        if defender is not None and defender not in field:
            may_drop = len(record.instances) >= _FEWEST_TO_DECIDE
            if not (may_drop and clearly_beats(scorer, field[0], defender, scorer.objective.decisive_lead)):
                field[-1] = defender
    if not scorer.race_scores(finalists[0], 1):  # Time ran out in the first stage, so the search's order counts.
        recommendation = finalists[0]
    return _winner(scorer, field[0], recommendation, defender)


def _winner(scorer: Scorer, leader: Config, recommendation: Config | None, defender: Config | None) -> Config:
    preferred = [leader]
    if recommendation is not None and not scorer.rules_out(recommendation):
        is_overtaken = clearly_beats(scorer, leader, recommendation, _LIKELY)
        if not is_overtaken:
            preferred.insert(0, recommendation)
    if defender is None:
        return preferred[0]
    return next((point for point in preferred if clearly_beats(scorer, point, defender)), defender)


def clearly_beats(scorer: Scorer, challenger: Config, defender: Config, lead: float = _CLEAR) -> bool:
    """Whether the challenger's mean gain is over `lead` standard errors.

    Each instance gives one gain, from its mean scores, because further seeds say nothing about other instances.
    """
    scores = scorer.paired_scores(defender, challenger)
    return any(_is_clear(gains, lead) for gains in scorer.objective.paired_gains(scores))


def _is_clear(gains: Sequence[float], lead: float) -> bool:
    error = stdev(gains) / math.sqrt(len(gains)) if len(gains) > 1 else 0.0
    return bool(gains) and fmean(gains) > lead * error
