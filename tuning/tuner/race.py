"""The final race. SMAC's incumbent may owe its place to a few lucky runs, so the best few meet on fresh seeds."""

import math
from collections.abc import Sequence
from statistics import fmean

from gcsched.config import Config
from tuning.tuner.record import TuningRecord
from tuning.tuner.scoring import RACE_SEEDS, Objective, Scorer, race_requests
from tuning.workers.runner import Runner

MOST_FINALISTS = 8


def race_length(finalists: int) -> int:
    """The runs on each day that it takes to halve the field down to one."""
    return finalists + race_length(math.ceil(finalists / 2)) if finalists > 1 else 0


def race(runner: Runner, record: TuningRecord, scorer: Scorer, finalists: Sequence[Config], deadline: float) -> Config:
    """Run the finalists on all tuning days, drop the worse half, and go on with the next seed while time lasts.

    Only those that complete a heat are compared. If none does, the first finalist wins.
    """
    objective = Objective(scorer, record)
    field = list(finalists)
    scores: list[list[list[float]]] = [[] for _ in field]
    for seed in range(RACE_SEEDS):
        requests = [request for point in field for request in race_requests(record, point, seed)]
        runs = runner.run_all(requests, deadline=deadline, label=f"Final race, heat {seed + 1}")
        standings = []
        for position, (point, earlier) in enumerate(zip(field, scores, strict=True)):
            own = runs[position * len(record.days) : (position + 1) * len(record.days)]
            heats = [*earlier, [scorer.of(run) for run in own if run is not None]]
            if len(heats[-1]) < len(own):
                break
            by_day = map(fmean, zip(*heats, strict=True))
            standings.append((fmean(map(objective, record.days, by_day)), position, point, heats))
        if not standings:
            break
        survivors = sorted(standings)[: max(2, math.ceil(len(standings) / 2))]
        field, scores = [point for _, _, point, _ in survivors], [heats for *_, heats in survivors]
        if len(field) == 1:
            break
    return field[0]
