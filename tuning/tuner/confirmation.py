"""Whether tuning's winner clearly beats the best default, on runs that had no part in choosing it.

The answer decides only what is called the incumbent. It shapes no candidate, so it may read a report's test instances.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsched.config import Config
from tuning.runs import TEST_SEEDS, Run
from tuning.significance import clearly_better
from tuning.study.study import Study
from tuning.tuner.held_out import FEWEST_TO_TEST, count_origins, held_out_instances, running_order
from tuning.tuner.race import Block
from tuning.tuner.scoring import Scorer, find_runs
from tuning.tuner.tuning_record import TuningRecord

ENOUGH_BLOCKS = 60


class Confirmation(NamedTuple):
    """The `challenger` against the best `default`, of which one is the `incumbent`.

    Each of the `pairs` is the challenger's run and the default's, on one instance with one seed.
    """

    incumbent: Config
    challenger: Config
    default: Config
    pairs: list[tuple[Run, Run]]
    is_on_other_instances: bool


def confirmation_blocks(study: Study, *, on_other_instances: bool = True) -> list[Block]:
    """Return runs on the instances that tuning has not seen, or where those are too few, on all with new seeds.

    A cost matrix makes these same runs, so in a whole study the confirmation costs nothing.
    """
    entries = held_out_instances(study)
    if not on_other_instances or count_origins(entries) < FEWEST_TO_TEST:
        entries = running_order(study)
    seeds = [0] if study.spec.rules.deterministic else TEST_SEEDS[: math.ceil(ENOUGH_BLOCKS / len(entries))]
    return [Block(entry.name, seed) for seed in seeds for entry in entries]


def challenger_of(study: Study, record: TuningRecord) -> Config:
    """Return the first round's winner, or if that has since given a wrong answer, the best other finalist."""
    points = [*record.incumbents[:1], *record.runners_up]
    return next((point for point in points if not study.answers.rules_out(study.canonical(point))), record.default)


def confirm(study: Study, record: TuningRecord) -> Confirmation:
    """Judge by the stored runs. Until a race has named a winner, the search's own incumbent stands unconfirmed."""
    study.answers.update()
    challenger = challenger_of(study, record)
    defaults = [point for point in record.defaults if not study.answers.rules_out(study.canonical(point))]
    points = [challenger, *(defaults or [record.default])]
    is_on_other_instances = count_origins(held_out_instances(study)) >= FEWEST_TO_TEST
    rows = _complete_rows(study, record, points, confirmation_blocks(study))
    if not rows and record.accepted is not None:  # Release 0.3.0 compared them on the tuning instances.
        is_on_other_instances = False
        rows = _complete_rows(study, record, points, confirmation_blocks(study, on_other_instances=False))

    scorer = Scorer(study, record)
    table = np.array([study.objective.limited([scorer.of(run) for run in row]) for row in rows])
    column = 1 + int(table[:, 1:].mean(axis=0).argmin()) if rows else 1
    pairs = [(row[0], row[column]) for row in rows]
    needs_no_test = not record.winners or not defaults or challenger == record.accepted
    if needs_no_test or (pairs and _is_clear(study, scorer, pairs, is_on_other_instances)):
        return Confirmation(challenger, challenger, points[column], pairs, is_on_other_instances)
    return Confirmation(points[column], challenger, points[column], pairs, is_on_other_instances)


def _complete_rows(
    study: Study, record: TuningRecord, points: Sequence[Config], blocks: Sequence[Block]
) -> list[list[Run]]:
    rows = (find_runs(study, record, points, *block) for block in blocks)
    return [row for row in rows if len(row) == len(points)]


def _is_clear(study: Study, scorer: Scorer, pairs: Sequence[tuple[Run, Run]], is_on_other_instances: bool) -> bool:
    """On other instances, each origin is one piece of evidence. On the same instances, each pair of runs is."""
    scores = [(scorer.of(default), scorer.of(own)) for own, default in pairs]
    if study.spec.rules.deterministic and len(study.instances()) < FEWEST_TO_TEST:
        gains = [default - own for default, own in scores]  # These runs are all that can ever be known.
        return len(pairs) == len(study.instances()) and min(gains) >= 0 and max(gains) > 0
    units = np.arange(len(pairs))
    if is_on_other_instances:
        units = np.unique([study.instance(own.instance).origin for own, _ in pairs], return_inverse=True)[1]
    return any(clearly_better(np.array(gains), units) for gains in study.objective.paired_gains(scores))
