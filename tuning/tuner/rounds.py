"""Spending a tuning budget: for each round a search and a race, the ablation path, and at the end specialists."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import fmean

from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from gcsched.errors import RunError
from gcsched.support.durations import format_duration
from gcsched.support.text import counted
from tuning.progress import notify
from tuning.runs import plain
from tuning.spaces.files import space_from_json
from tuning.spaces.resetting import as_point
from tuning.study.study import Study
from tuning.tuner.ablation import ablation_steps
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.diagnosis import diagnose
from tuning.tuner.final_race import clearly_beats, race
from tuning.tuner.focus import Standings
from tuning.tuner.scoring import MarginalCost, Scorer, race_requests, rank_points
from tuning.tuner.screening import screen
from tuning.tuner.search import Search, note_incumbent
from tuning.tuner.specialists import find_specialists
from tuning.tuner.strategies.smac_strategy import Scope
from tuning.tuner.surrogate import fit_surrogate
from tuning.tuner.tuning_record import Focus, TuningRecord
from tuning.tuner.tuning_result import distinct, write_incumbent
from tuning.workers.runner import Runner

_CLOSING_SECONDS = 1.0  # for the interpreter's own start and end, which no clock of ours sees
_LARGEST_FIELD = 64
_SECONDS_BETWEEN_PLANS = 2.0
_ABLATION_SHARE = 0.06
_SPECIALIST_SHARE = 0.5
"""Of the time of a round on all instances."""
_LARGEST_SCREENING_SHARE = 0.5


class Rounds:
    """Takes a search from wherever it stopped to its end. Every step is saved before the next begins."""

    def __init__(self, study: Study, runner: Runner, record: TuningRecord, replan: Callable[[], float] | None) -> None:
        """`replan` gives the budget anew, as the times of runs become known."""
        self._replan = replan
        self._replanned = 0.0
        self._study = study
        self._runner = runner
        self._record = record
        self._scorer = Scorer(study, record)
        self._tracker = BudgetTracker.of(study, runner, record.cutoff, record.unit)

    def finish(self) -> None:
        """Spend what is left of the record's budget."""
        study = self._study
        record = self._record
        tracker = self._tracker
        while self._done < record.rounds + record.specialist_rounds:
            is_specialist = len(record.members) >= record.rounds
            is_first = not record.members
            scope = self._scope()
            if record.round_started is None:
                record.round_started = tracker.spent()
                record.save(study)
            ablation = self._ablation_cost(self._share()) if is_first else 0.0
            if not record.finalists:
                record.finalists = self._search(scope, ablation)
                record.save(study)
            if not record.finalists:
                notify(f"The space has no configuration left for round {self._done + 1}.")
                break
            deadline = tracker.mark(record.round_started + self._share())
            check = partial(diagnose, study, tracker, space_from_json(record.space_json), deadline)
            scorer = self._scorer.on(scope.record)
            defender = record.default if is_first else None
            favourite = record.finalists[0] if record.has_favourite else None
            winner = race(
                tracker, scope.record, scorer, record.finalists, deadline - ablation, defender, check, favourite
            )
            if is_specialist:
                record.specialists.append(distinct([winner, record.finalists[0]]))
                record.finalists = []
                record.round_started = None
                record.save(study)
            else:
                self._record_winner(winner)
            if is_first:
                self._ablate(deadline)
        if len(record.features[0]) > 1 and not record.specialist_rounds:  # the instances can be clustered
            record.specialists = find_specialists(record, self._scorer.trials)
        record.finished = True
        record.round_started = None
        record.save(study)

    @property
    def _done(self) -> int:
        """The rounds that are over."""
        return len(self._record.members) + len(self._record.specialists) * bool(self._record.specialist_rounds)

    def _share(self) -> float:
        """The present round's part of the budget."""
        record = self._record
        left = record.budget - self._tracker.seconds(_CLOSING_SECONDS) - (record.round_started or 0.0)
        weights = ([1.0] * record.rounds + [_SPECIALIST_SHARE] * record.specialist_rounds)[self._done :]
        return left * weights[0] / sum(weights)

    def _scope(self) -> Scope:
        """All of the space and the instances, unless the solver's profile has each round keep to a focus."""
        record = self._record
        rounds = self._record.rounds + self._record.specialist_rounds
        label = "Tuning" + f", round {self._done + 1} of {rounds}" * (rounds > 1)
        if not self._study.solver.profile(record.space_name).tunes_specialists:
            return Scope(label, space_from_json(record.space_json), record)
        spaces = self._study.solver.subspaces()
        if len(record.foci) <= self._done:
            record.foci.append(self._next_focus(spaces))
            record.save(self._study)
        focus = record.foci[self._done]
        is_specialist = len(record.members) >= record.rounds
        features = dict(zip(record.instances, record.features, strict=True))
        view = replace(
            record,
            instances=focus["instances"],
            features=[features[instance] for instance in focus["instances"]],
            initial=distinct([*focus["starts"], *record.initial]),
            members=[] if is_specialist else record.members,
        )
        return Scope(
            f"{label}: {focus['space']} on {counted(len(view.instances), 'instance')}", spaces[focus["space"]], view
        )

    def _next_focus(self, spaces: dict[str, ConfigurationSpace]) -> Focus:
        """Screen the defaults, the presets and the winners so far. The leading solver's default is the one to beat."""
        study = self._study
        record = self._record
        space = space_from_json(self._record.space_json)
        profile = study.solver.profile(record.space_name)
        spent = self._tracker.spent()
        defaults, presets = (
            [p for c in part.values() if (p := as_point(space, c))] for part in (profile.fixed, profile.long_shots)
        )
        points = distinct([*defaults, *presets, *record.members, *(winner for winner, *_ in record.specialists)])
        mark = self._tracker.mark(spent + _LARGEST_SCREENING_SHARE * (record.budget - spent))
        logs = screen(study, self._tracker, points, record.instances, mark, whole=len(defaults), search=record.key)
        self._scorer.reload()
        standings = Standings(record, spaces, points, logs)
        if len(record.members) >= record.rounds:
            return standings.most_promising(record.foci, study.objective)
        if not record.members:
            focus = standings.general()
            record.default = plain(dict(spaces[focus["space"]].get_default_configuration()))
            return focus
        return standings.most_promising(record.foci, study.objective) | {"instances": record.instances}

    def _search(self, scope: Scope, ablation: float) -> list[Config]:
        """Search until only the race's time is left, and return who enters it."""
        record = self._record
        tracker = self._tracker
        instances = len(scope.record.instances)

        def deadline() -> float:
            if self._replan and tracker.now() > self._replanned + _SECONDS_BETWEEN_PLANS:
                record.budget = self._replan()
                self._replanned = tracker.now()
            return tracker.mark((record.round_started or 0.0) + self._share()) - ablation

        search = Search(self._study, self._runner, record, self._scorer, scope)
        reserve = search.strategy.race_reserve(self._study, tracker, self._runner, record, scope.record)
        pace = search.run(deadline, lambda pace: reserve.amount(pace, self._share()))
        self._runner.require_success()
        if self._study.history.whole and not self._study.history.has_success:
            cutoff = format_duration(record.cutoff)
            raise RunError(self._study.objective.no_result_advice.format(cutoff=cutoff))
        if not self._study.history.has_success:
            raise RunError("the tuning budget ran out before any run gave a result; run again with a larger --budget")
        if search.strategy.smac.incumbent is None and record.foci:
            return scope.record.initial[:1]  # the screening has used up the round
        if search.strategy.smac.incumbent is None:
            raise RunError("the default's own runs left no budget for a search; run again with a larger --budget")
        objective = MarginalCost(self._scorer, scope.record)
        ranked = rank_points([t._replace(score=objective(t.instance, t.score)) for t in search.strategy.trials])
        defender = record.winners[len(record.members) :][:1]
        baseline = [] if record.members else [record.default]
        favourites = search.strategy.recommendations()
        tried = [*scope.record.initial, *(trial.point for trial in self._scorer.trials)]
        record.recommended += [point for point in favourites if point not in tried]
        record.has_favourite = bool(favourites) and not self._scorer.rules_out(favourites[0])
        leaders = distinct([*favourites[:1], *defender, search.strategy.smac.incumbent, *baseline])
        contenders = distinct([*leaders, *favourites, *scope.record.initial[:1] * bool(record.foci), *ranked])
        size = max(reserve.field_size(pace, self._share()) + len(defender), len(leaders))
        if search.exhausted:  # the time that is left gives a second chance to those that one bad run put out
            affordable = (deadline() - tracker.now()) * self._runner.slots / tracker.wave() / instances
            size = max(size, min(int(affordable / 2), _LARGEST_FIELD))
        sound = [
            point for point in contenders if point not in scope.record.members and not self._scorer.rules_out(point)
        ]
        return sound[:size] or baseline

    def _record_winner(self, winner: Config) -> None:
        record = self._record
        note_incumbent(self._study, record, winner, len(self._scorer.trials))
        record.members.append(winner)
        later = record.winners[len(record.members) : record.rounds]
        record.winners = distinct([*record.members, *later])
        if len(record.members) == 1:
            record.ablation, record.raced = [], all(self._scorer.race_scores(point, 1) for point in record.finalists)
            others = [point for point in record.finalists if point != winner and self._scorer.race_scores(point)]
            better = [point for point in others if clearly_beats(self._scorer, point, record.default)]
            record.runners_up = sorted(better, key=lambda point: fmean(self._scorer.race_scores(point)))
        record.finalists = []
        record.round_started = None
        write_incumbent(self._study, record)
        record.save(self._study)

    def _ablation_cost(self, share: float) -> float:
        """What it takes to measure a path of usual length, or 0 where that would take much from the search."""
        runs = len(self._record.default) // 2 * len(self._record.instances)
        cost = (runs / self._runner.slots + 1) * self._tracker.wave()
        return cost if cost <= _ABLATION_SHARE * share else 0.0

    def _ablate(self, deadline: float) -> None:
        """Run the path's configurations on the tuning instances, as far as time allows."""
        record = self._record
        if not self._tracker.has_room(deadline):
            return
        record.ablation = ablation_steps(*fit_surrogate(self._study, record), record.default, record.members[0])
        record.save(self._study)
        requests = [request for step in record.ablation for request in race_requests(record, step["point"], 0)]
        self._tracker.run_all(requests, deadline, "Ablation")
