"""Spending a tuning budget: for each round a search and a race, and at the end the ablation path."""

import time

from gcsched.config import Config
from gcsched.errors import RunError
from tuning.budget import run_seconds
from tuning.study.progress import notify
from tuning.study.study import Study
from tuning.tuner.ablation import ablation_steps, fit_surrogate
from tuning.tuner.race import MOST_FINALISTS, race, race_length
from tuning.tuner.record import TuningRecord
from tuning.tuner.result import distinct, write_incumbent
from tuning.tuner.scoring import Objective, Scorer, race_requests, rank_points
from tuning.tuner.search import Search, note_incumbent
from tuning.workers.runner import Runner

_RACE_SHARE, _LARGEST_RACE_SHARE = 0.2, 0.55
_RACE_MARGIN, _CHANGEOVER_SECONDS = 1.1, 1.0
_CLOSING_SECONDS = 1.0  # for the interpreter's own start and end, which no clock of ours sees
_LARGEST_FIELD = 64
_ABLATION_SHARE = 0.06


class Rounds:
    """Takes a search from wherever it stopped to its end. Every step is saved before the next begins."""

    def __init__(self, study: Study, runner: Runner, record: TuningRecord) -> None:
        self._study = study
        self._runner = runner
        self._record = record
        self._scorer = Scorer(study, record)

    def finish(self) -> None:
        """Spend what is left of the record's budget."""
        study, record = self._study, self._record
        while len(record.members) < record.rounds:
            if record.round_started is None:
                record.round_started = study.clock.spent("tuning")
                record.save(study)
            share = (record.budget - _CLOSING_SECONDS - record.round_started) / (record.rounds - len(record.members))
            ablation = self._ablation_seconds(share) if not record.members else 0.0
            deadline = study.clock.deadline(record.round_started + share, "tuning")
            if not record.finalists:
                record.finalists = self._search(deadline - ablation, share)
                record.save(study)
            if not record.finalists:
                notify(f"The space has no configuration left for round {len(record.members) + 1}.")
                break
            self._crown(race(self._runner, record, self._scorer, record.finalists, deadline - ablation))
            if len(record.members) == 1:
                self._ablate(deadline)
        record.finished, record.round_started = True, None
        record.save(study)

    def _search(self, deadline: float, share: float) -> list[Config]:
        """Search until only the race's time is left, and return who enters it."""
        record, days = self._record, len(self._record.days)

        def field_size(pace: float) -> int:
            fitting = [n for n in range(2, MOST_FINALISTS + 1) if race_length(n) * days * pace <= _RACE_SHARE * share]
            return max(fitting, default=2)

        def end_of_search(pace: float) -> float:
            size, wave = field_size(pace), self._runner.slots
            entries = race_length(size) - (not record.members)  # the default's first heat is made at the start
            runs = entries * days + (size - 1).bit_length() * wave  # each heat ends with a ragged wave
            return deadline - min(_RACE_MARGIN * runs * pace + _CHANGEOVER_SECONDS, _LARGEST_RACE_SHARE * share)

        search = Search(self._study, self._runner, record, self._scorer)
        pace = search.run(end_of_search)
        self._runner.require_success()
        if search.smac.incumbent is None or not self._study.ledger.has_success:
            raise RunError("the tuning budget ran out before any run gave a result; run again with a larger --budget")
        objective = Objective(self._scorer, record)
        ranked = rank_points([t._replace(score=objective(t.day, t.score)) for t in self._scorer.trials])
        holder = record.winners[len(record.members) :][:1]
        baseline = [] if record.members else [record.default]
        entrants = distinct([*holder, search.smac.incumbent, *baseline, *ranked])
        size = field_size(pace) + len(holder)
        if search.exhausted:  # the time that is left gives a second chance to those that one bad run put out
            affordable = (deadline - time.monotonic()) * self._runner.slots / run_seconds(record.cutoff) / days
            size = max(size, min(int(affordable / 2), _LARGEST_FIELD))
        return [point for point in entrants if point not in record.members][:size]

    def _crown(self, winner: Config) -> None:
        record = self._record
        note_incumbent(self._study, record, winner, len(self._scorer.trials))
        record.members.append(winner)
        later = record.winners[len(record.members) : record.rounds]
        record.winners = distinct([*record.members, *later])
        record.finalists, record.round_started = [], None
        if len(record.members) == 1:
            record.ablation = []
        write_incumbent(self._study, record)
        record.save(self._study)

    def _ablation_seconds(self, share: float) -> float:
        """The time to measure a path of usual length, or 0 where that would take much from the search."""
        runs = len(self._record.default) // 2 * len(self._record.days)
        seconds = (runs / self._runner.slots + 1) * run_seconds(self._record.cutoff)
        return seconds if seconds <= _ABLATION_SHARE * share else 0.0

    def _ablate(self, deadline: float) -> None:
        """Run the path's configurations on the tuning days, as far as time allows."""
        record = self._record
        if time.monotonic() + record.cutoff > deadline:
            return
        record.ablation = ablation_steps(*fit_surrogate(record, self._scorer), record.default, record.members[0])
        record.save(self._study)
        requests = [request for step in record.ablation for request in race_requests(record, step["point"], 0)]
        self._runner.run_all(requests, deadline=deadline, label="Ablation")
