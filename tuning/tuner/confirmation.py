"""Whether tuning's winner clearly beats the best default, above all on runs that had no part in choosing it.

The answer decides only what is called the incumbent. It shapes no candidate, so it may read a report's test instances.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsched.config import Config
from tuning.runs import TEST_SEEDS, Run, RunRequest
from tuning.significance import clearly_better
from tuning.study.study import Study
from tuning.tuner.held_out import FEWEST_TO_TEST, count_origins, held_out_instances, running_order
from tuning.tuner.race import Block, race_blocks
from tuning.tuner.scoring import Scorer, find_runs, ratio_of
from tuning.tuner.tuning_record import TuningRecord

ENOUGH_BLOCKS = 60

Pair = tuple[Run, Run]
"""The challenger's run and the default's, on one instance with one seed."""


class Confirmation(NamedTuple):
    """The `challenger` against the best `default`.

    Attributes:
        pairs: Their runs that had no part in choosing the challenger.
        ratio: The challenger's cost over the default's on those runs. None if there are none.
        is_confirmed: Whether the challenger is the incumbent.
        supporting_instances: On how many tuning instances the verdict also rests, because the pairs alone were too few.
    """

    challenger: Config
    default: Config
    pairs: list[Pair]
    ratio: float | None
    is_on_other_instances: bool
    is_confirmed: bool
    supporting_instances: int = 0

    @property
    def incumbent(self) -> Config:
        """The configuration to advise."""
        return self.challenger if self.is_confirmed else self.default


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
    default = points[column]
    pairs = [(row[0], row[column]) for row in rows]
    ratio = ratio_of(study, record, pairs) if pairs else None
    refused = Confirmation(challenger, default, pairs, ratio, is_on_other_instances, is_confirmed=False)

    needs_no_test = not record.winners or not defaults or challenger == record.accepted
    if needs_no_test or (pairs and _is_clear(study, scorer, pairs, is_on_other_instances)):
        return refused._replace(is_confirmed=True)
    # A small budget buys about a dozen pairs. Among instances of several families, those would miss most real gains.
    if is_on_other_instances and ratio is not None and ratio < 1:
        support = _pairs_on_tuning_instances(study, record, challenger, default)
        if _is_clear(study, scorer, [*pairs, *support], is_on_other_instances):
            return refused._replace(is_confirmed=True, supporting_instances=len(support))
    return refused


def _pairs_on_tuning_instances(study: Study, record: TuningRecord, challenger: Config, default: Config) -> list[Pair]:
    """Return the races' runs with their first seed. Capped runs count too, or a preset's losses would be missing."""
    pairs = []
    for block in race_blocks(study, record.instances, len(record.instances)):
        own = study.find(RunRequest(challenger, *block, record.cutoff, cap=0.0))
        other = study.find(RunRequest(default, *block, record.cutoff, cap=0.0))
        if own and other:
            pairs.append((own, other))
    return pairs


def _complete_rows(
    study: Study, record: TuningRecord, points: Sequence[Config], blocks: Sequence[Block]
) -> list[list[Run]]:
    rows = (find_runs(study, record, points, *block) for block in blocks)
    return [row for row in rows if len(row) == len(points)]


def _is_clear(study: Study, scorer: Scorer, pairs: Sequence[Pair], is_on_other_instances: bool) -> bool:
    """On other instances, each origin is one piece of evidence. On the same instances, each pair of runs is."""
    scores = [(scorer.estimate(default), scorer.estimate(own)) for own, default in pairs]
    if study.spec.rules.deterministic and len(study.instances()) < FEWEST_TO_TEST:
        gains = [default - own for default, own in scores]  # These runs are all that can ever be known.
        return len(pairs) == len(study.instances()) and min(gains) >= 0 and max(gains) > 0
    units = np.arange(len(pairs))
    if is_on_other_instances:
        units = np.unique([study.instance(own.instance).origin for own, _ in pairs], return_inverse=True)[1]
    return any(clearly_better(np.array(gains), units) for gains in study.objective.paired_gains(scores))
