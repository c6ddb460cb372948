"""The one race: successive halving among configurations, all of which meet the same instances and seeds.

It screens the presets, picks the winner among a search's finalists, and decides which candidates enter the matrix.
"""

import math
import random
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from gcsched.config import Config
from gcsched.support.text import counted
from tuning.complementarity import greedy_order
from tuning.progress import ProgressDisplay
from tuning.runs import RACE_SEEDS, Run, RunRequest
from tuning.spaces.vectors import Vectors
from tuning.study.run_history import Usage
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.scoring import Scorer

_CAP_FACTOR = 1.5
_CAP_SECONDS = 0.02
_LONGEST_CAP = 0.75
"""As a share of the cutoff. A later cap saves little, and would rank its run ahead of those that ran to the end."""
_WEIGHT_OF_OWN_SCORE = 0.01
"""Of two configurations that add as much to the others, the one that is better alone goes first."""


class Block(NamedTuple):
    """An instance and a seed, on which each configuration runs once."""

    instance: str
    seed: int


def race_blocks(study: Study, instances: Sequence[str], most: int | None = None, *, order: int = 0) -> list[Block]:
    """Return every instance with one seed, then with the next. `order` seeds a shuffle of the instances."""
    shuffled = sorted(instances)
    random.Random(order).shuffle(shuffled)
    seeds = [0] if study.spec.rules.deterministic else RACE_SEEDS
    return list(islice((Block(instance, seed) for seed in seeds for instance in shuffled), most))


class Race:
    """Makes and ranks runs block by block. A stored run costs nothing, so a race that was stopped goes on."""

    def __init__(
        self,
        study: Study,
        tracker: BudgetTracker,
        scorer: Scorer,
        blocks: Sequence[Block],
        *,
        label: str,
        search: str | None = None,
        caps_runs: bool = False,
    ) -> None:
        """The runs are logged as trials of the `search`, if one is named.

        With `caps_runs`, a timed run is stopped once it is well behind the best run on its block.
        """
        self._study = study
        self._tracker = tracker
        self._scorer = scorer
        self._blocks = blocks
        self._label = label
        self._search = search
        self._caps_runs = caps_runs
        self._pending: set[RunRequest] = set()
        self._usage = Usage()
        self._started = tracker.now()

    def run(
        self,
        field: Sequence[Config],
        deadline: float,
        *,
        places: int = 1,
        adding_to: Sequence[Config] | None = None,
        last_deadline: float | None = None,
    ) -> list[Config]:
        """Halve the `field` down to so many `places`, and return all of it, best first, less any that was wrong.

        Each stage but the last takes half of the time that is left. The order of the field breaks ties, and decides
        which configurations are never run if time is short. Each stage runs at least one new block, and for that
        block it may go on until `last_deadline`.

        By default the lowest mean score is best. `adding_to` names a portfolio, which may be empty. Its members then
        run too, and the best configuration is the one that adds most to them and to those ranked before it.
        """
        field = list(field)
        losers: list[Config] = []
        while field:
            survivors = max(math.ceil(len(field) / 2), places)
            is_last_stage = survivors <= places
            now = self._tracker.now()
            stage_end = deadline if is_last_stage else now + (deadline - now) / 2
            self.make_runs([*(adding_to or ()), *field], last_deadline or deadline, stage_end)
            field = self._ranked(field, adding_to)
            if is_last_stage:
                break
            losers = [*field[survivors:], *losers]
            field = field[:survivors]
        return [point for point in (*field, *losers) if not self._scorer.rules_out(point)]

    def make_runs(
        self, points: Sequence[Config], deadline: float, stage_end: float = math.inf, *, fewest_blocks: int = 1
    ) -> None:
        """Run these on one block after another.

        The first `fewest_blocks` and the first block with missing runs are always begun. Any other is begun only if it
        fits by `stage_end`.
        """
        has_begun = False
        with ProgressDisplay(self._label) as display:
            for number, block in enumerate(self._blocks):
                missing = [point for point in points if self.find(point, block) is None]
                is_optional = has_begun and number >= fewest_blocks
                if missing and is_optional and not self._fits(len(missing), stage_end):
                    break
                has_begun = has_begun or bool(missing)
                if not all(self._submit(point, block, points, deadline) for point in missing):
                    break
                detail = f"{counted(number + 1, 'run')} each of {counted(len(points), 'configuration')}"
                display.update(max((number + 1) / len(self._blocks), self._share_of_time(deadline)), detail)
            while self._pending and not self._tracker.is_overdue(deadline):
                self._collect()
        self._tracker.require_success()
        self._study.answers.update()

    def find(self, point: Config, block: Block) -> Run | None:
        """Return the stored run. Where runs may be capped, one with any cap will do."""
        cap = 0.0 if self._caps_runs else None
        return self._study.find(RunRequest(point, block.instance, block.seed, self._tracker.cutoff, cap=cap))

    def complete_blocks(self, points: Sequence[Config]) -> dict[Block, list[Run]]:
        """Return these configurations' runs on each block that all have run, up to the first that none has."""
        complete = {}
        for block in self._blocks:
            runs = [run for point in points if (run := self.find(point, block))]
            if not runs:
                break
            if len(runs) == len(points):
                complete[block] = runs
        return complete

    def scores(self, runs_by_block: dict[Block, list[Run]], *, members: int = 0) -> Vectors:
        """Return the scores of these runs by block and configuration, with an estimate for each capped run.

        The first columns may be those of a portfolio's `members`. A capped run of another configuration has not shown
        that it beats them, so its estimate is no better than their best score.
        """
        rows = []
        for runs in runs_by_block.values():
            row = [self._scorer.estimate(run) for run in runs]
            best_of_members = min(row[:members], default=-math.inf)
            for column in range(members, len(runs)):
                if runs[column].status == "capped":
                    row[column] = max(row[column], best_of_members)
            rows.append(self._study.objective.limited(row))
        return np.array(rows)

    def _ranked(self, field: list[Config], portfolio: Sequence[Config] | None) -> list[Config]:
        """Return the field best first, less those that were wrong. Those that time has left out come last."""
        field = [point for point in field if not self._scorer.rules_out(point)]
        started = [point for point in field if self.find(point, self._blocks[0])]
        members = list(portfolio or ())
        runs_by_block = self.complete_blocks([*members, *started])
        if not started or not runs_by_block:
            return field
        # A configuration can be a specialist for an instance, but a lucky seed adds nothing to a portfolio.
        instances = np.array([block.instance for block in runs_by_block])
        scores = self.scores(runs_by_block, members=len(members))
        table = np.array([scores[instances == instance].mean(axis=0) for instance in np.unique(instances)])
        own_scores = table[:, len(members) :]
        if portfolio is None:
            order = np.argsort(own_scores.mean(axis=0), kind="stable")
        else:
            best_of_members = table[:, : len(members)].min(axis=1, keepdims=True, initial=np.inf)
            order = greedy_order(np.minimum(own_scores, best_of_members) + _WEIGHT_OF_OWN_SCORE * own_scores)
        return [*(started[column] for column in order), *(point for point in field if point not in started)]

    def _share_of_time(self, deadline: float) -> float:
        allowed = deadline - self._started
        return min((self._tracker.now() - self._started) / allowed, 1.0) if allowed > 0 else 1.0

    def _fits(self, runs: int, mark: float) -> bool:
        run_cost = self._tracker.run_cost(self._usage)
        return self._tracker.now() + (runs + len(self._pending)) * run_cost <= mark

    def _submit(self, point: Config, block: Block, rivals: Sequence[Config], deadline: float) -> bool:
        """Wait for a free worker and ask for the run. Return False if there is no time for it."""
        tracker = self._tracker
        while len(self._pending) >= tracker.queue_length() or (self._pending and not tracker.has_room(deadline)):
            if tracker.is_overdue(deadline):
                return False
            self._collect()
        if not tracker.has_room(deadline):
            return False
        request = RunRequest(point, block.instance, block.seed, tracker.cutoff, self._search, self._cap(block, rivals))
        self._pending.add(request)
        tracker.submit(request, deadline)
        return True

    def _cap(self, block: Block, rivals: Sequence[Config]) -> float | None:
        if not self._caps_runs:
            return None
        runs = [self.find(point, block) for point in rivals if not self._scorer.rules_out(point)]
        best_cost = min((run.cost for run in runs if run and run.ok), default=math.inf)
        seconds = self._study.objective.seconds_to_exceed(best_cost, self._tracker.cutoff)
        cap = _CAP_FACTOR * seconds + _CAP_SECONDS
        return round(cap, 3) if cap < _LONGEST_CAP * self._tracker.cutoff else None

    def _collect(self) -> None:
        results = self._tracker.collect()
        runs = [run for request, run in results if run and request in self._pending]
        self._pending.difference_update(request for request, _ in results)
        for run in runs:
            self._usage = self._usage.plus(run)
        if self._search:
            self._study.note_costs([run.cost for run in runs if run.ok])
