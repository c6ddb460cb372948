"""The final race. SMAC's incumbent may owe its place to a few lucky runs, so the best few meet on fresh seeds."""

import math
from collections.abc import Sequence
from itertools import takewhile
from statistics import fmean, stdev

from gcsched.config import Config
from tuning.tuner.meter import Meter
from tuning.tuner.record import TuningRecord
from tuning.tuner.scoring import Objective, Scorer, race_requests

MOST_FINALISTS = 8
_STANDARD_ERRORS = 1.5


def race_length(finalists: int) -> int:
    """The runs on each day that it takes to halve the field down to one."""
    return finalists + race_length(math.ceil(finalists / 2)) if finalists > 1 else 0


def race(
    meter: Meter,
    record: TuningRecord,
    scorer: Scorer,
    finalists: Sequence[Config],
    deadline: float,
    holder: Config | None = None,
) -> Config:
    """Run the finalists on all tuning days, drop the worse half, and go on with the next seed while time lasts.

    Only those that complete a heat are compared. If none does, the first finalist wins. A `holder` never drops out,
    and wins unless it is clearly beaten: the best of several equals always seems to gain a little.
    """
    objective, field = Objective(scorer, record), list(finalists)
    for heat in range(1, scorer.heats + 1):
        requests = [request for point in field for request in race_requests(record, point, seed=heat - 1)]
        meter.run_all(requests, deadline, f"Final race, heat {heat}")
        by_day = takewhile(bool, (scorer.race_scores(point, heat) for point in field))
        standings = sorted((fmean(map(objective, record.days, scores)), place) for place, scores in enumerate(by_day))
        field = [field[place] for _, place in standings[: max(2, math.ceil(len(standings) / 2))]] or field[:1]
        if len(field) == 1:
            break
        if holder is not None and holder not in field:
            field[-1] = holder
    return field[0] if holder is None or _clearly_beats(scorer, field[0], holder) else holder


def _clearly_beats(scorer: Scorer, challenger: Config, holder: Config) -> bool:
    """By the days' mean scores, as further seeds say nothing about other days."""
    gains = [a - b for a, b in zip(scorer.race_scores(holder), scorer.race_scores(challenger), strict=False)]
    error = stdev(gains) / math.sqrt(len(gains)) if gains[1:] else 0.0
    return bool(gains) and fmean(gains) > _STANDARD_ERRORS * error
