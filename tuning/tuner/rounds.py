"""Spending a tuning budget: for each round a search and a race, the ablation path, and at the end specialists."""

from collections.abc import Callable, Iterable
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
from tuning.tuner.strategies.smac_strategy import Scope, SmacStrategy
from tuning.tuner.surrogate import fit_surrogate
from tuning.tuner.tuning_record import Focus, TuningRecord
from tuning.tuner.tuning_result import distinct, write_incumbent
from tuning.workers.runner import Runner

_CLOSING_SECONDS = 1.0  # for the interpreter's own start and end, which no clock of ours sees
_LARGEST_FIELD = 64
_SECONDS_BETWEEN_PLANS = 2.0
_ABLATION_SHARE = 0.06
_SPECIALIST_SHARE = 0.5
"""A round for specialists gets this share of the time of a round on all instances."""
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
        record = self._record
        while self._done < record.rounds + record.specialist_rounds:
            scope = self._scope()
            if record.round_started is None:
                record.round_started = self._tracker.spent()
                record.save(self._study)
            is_first = not record.members
            ablation_cost = self._ablation_cost(self._share()) if is_first else 0.0
            if not record.finalists:
                record.finalists = self._search(scope, ablation_cost)
                record.save(self._study)
            if not record.finalists:
                notify(f"The space has no configuration left for round {self._done + 1}.")
                break
            deadline = self._tracker.mark(record.round_started + self._share())
            winner = self._race(scope, deadline, ablation_cost)
            self._record_winner(winner)
            if is_first:
                self._ablate(deadline)
        if len(record.features[0]) > 1 and not record.specialist_rounds:  # the instances can be clustered
            record.specialists = find_specialists(record, self._scorer.trials)
        record.finished = True
        record.round_started = None
        record.save(self._study)

    @property
    def _done(self) -> int:
        """The number of rounds that are over."""
        if self._record.specialist_rounds:
            return len(self._record.members) + len(self._record.specialists)
        return len(self._record.members)

    @property
    def _is_specialist_round(self) -> bool:
        return len(self._record.members) >= self._record.rounds

    def _share(self) -> float:
        """Return the present round's part of the budget."""
        record = self._record
        left = record.budget - self._tracker.seconds(_CLOSING_SECONDS) - (record.round_started or 0.0)
        weights = ([1.0] * record.rounds + [_SPECIALIST_SHARE] * record.specialist_rounds)[self._done :]
        return left * weights[0] / sum(weights)

    def _scope(self) -> Scope:
        """Return what the present round searches: everything, or one ready-made solver on some instances."""
        record = self._record
        rounds = self._record.rounds + self._record.specialist_rounds
        label = "Tuning"
        if rounds > 1:
            label += f", round {self._done + 1} of {rounds}"
        if not self._study.solver.profile(record.space_name).tunes_specialists:
            return Scope(label, space_from_json(record.space_json), record)
        spaces = self._study.solver.subspaces()
        if len(record.foci) <= self._done:
            record.foci.append(self._next_focus(spaces))
            record.save(self._study)
        focus = record.foci[self._done]
        features = dict(zip(record.instances, record.features, strict=True))
        view = replace(
            record,
            instances=focus["instances"],
            features=[features[instance] for instance in focus["instances"]],
            initial=distinct([*focus["starts"], *record.initial]),
            members=[] if self._is_specialist_round else record.members,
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
        defaults = _as_points(space, profile.fixed.values())
        presets = _as_points(space, profile.low_priority_presets.values())
        points = distinct([*defaults, *presets, *record.members, *(winner for winner, *_ in record.specialists)])
        mark = self._tracker.mark(spent + _LARGEST_SCREENING_SHARE * (record.budget - spent))
        logs = screen(study, self._tracker, points, record.instances, mark, whole=len(defaults), search=record.key)
        self._scorer.reload()
        standings = Standings(record, spaces, points, logs)
        if self._is_specialist_round:
            return standings.most_promising(record.foci, study.objective)
        if not record.members:
            focus = standings.general()
            record.default = plain(dict(spaces[focus["space"]].get_default_configuration()))
            return focus
        return standings.most_promising(record.foci, study.objective) | {"instances": record.instances}

    def _search(self, scope: Scope, ablation_cost: float) -> list[Config]:
        """Search until only the race's time is left, and return the finalists."""
        record = self._record
        tracker = self._tracker

        def deadline() -> float:
            if self._replan and tracker.now() > self._replanned + _SECONDS_BETWEEN_PLANS:
                record.budget = self._replan()
                self._replanned = tracker.now()
            return tracker.mark((record.round_started or 0.0) + self._share()) - ablation_cost

        search = Search(self._study, self._runner, record, self._scorer, scope)
        reserve = search.strategy.race_reserve(self._study, tracker, self._runner, record, scope.record)
        run_cost = search.run(deadline, lambda run_cost: reserve.amount(run_cost, self._share()))
        self._runner.require_success()
        if self._study.history.whole and not self._study.history.has_success:
            cutoff = format_duration(record.cutoff)
            raise RunError(self._study.objective.no_result_advice.format(cutoff=cutoff))
        if not self._study.history.has_success:
            raise RunError("the tuning budget ran out before any run gave a result; run again with a larger --budget")
        incumbent = search.strategy.smac.incumbent
        if incumbent is None and record.foci:
            return scope.record.initial[:1]  # the screening has used up the round
        if incumbent is None:
            raise RunError("the default's own runs left no budget for a search; run again with a larger --budget")
        places = reserve.field_size(run_cost, self._share())
        spare_places = 0
        if search.exhausted:  # The time that is left gives a second chance to those that one bad run put out.
            runs_left = (deadline() - tracker.now()) * self._runner.slots / tracker.batch_cost()
            spare_places = min(int(runs_left / len(scope.record.instances) / 2), _LARGEST_FIELD)
        return self._finalists(scope, search.strategy, incumbent, places, spare_places)

    def _finalists(
        self, scope: Scope, strategy: SmacStrategy, incumbent: Config, places: int, spare_places: int
    ) -> list[Config]:
        """Return the configurations that must race, followed by the best others while there are places."""
        record = self._record
        recommendations = strategy.recommendations()
        tried = [*scope.record.initial, *(trial.point for trial in self._scorer.trials)]
        record.recommended += [point for point in recommendations if point not in tried]
        record.has_recommendation = bool(recommendations) and not self._scorer.rules_out(recommendations[0])

        earlier_winner = record.winners[len(record.members) :][:1]  # It won this round under a smaller budget.
        default = [] if record.members else [record.default]
        required = distinct([*recommendations[:1], *earlier_winner, incumbent, *default])
        best_screened = scope.record.initial[:1] if record.foci else []
        marginal_cost = MarginalCost(self._scorer, scope.record)
        ranked = rank_points([t._replace(score=marginal_cost(t.instance, t.score)) for t in strategy.trials])
        contenders = [
            point
            for point in distinct([*required, *recommendations, *best_screened, *ranked])
            if point not in scope.record.members and not self._scorer.rules_out(point)
        ]
        size = max(places + len(earlier_winner), len(required), spare_places)
        return contenders[:size] or default

    def _race(self, scope: Scope, deadline: float, ablation_cost: float) -> Config:
        """Race the finalists, and return the winner. In the first round, that must clearly beat the default."""
        record = self._record
        return race(
            self._tracker,
            scope.record,
            self._scorer.on(scope.record),
            record.finalists,
            deadline - ablation_cost,
            defender=None if record.members else record.default,
            check=partial(diagnose, self._study, self._tracker, space_from_json(record.space_json), deadline),
            recommendation=record.finalists[0] if record.has_recommendation else None,
        )

    def _record_winner(self, winner: Config) -> None:
        record = self._record
        if self._is_specialist_round:
            record.specialists.append(distinct([winner, record.finalists[0]]))
        else:
            self._add_member(winner)
            write_incumbent(self._study, record)
        record.finalists = []
        record.round_started = None
        record.save(self._study)

    def _add_member(self, winner: Config) -> None:
        record = self._record
        note_incumbent(self._study, record, winner, len(self._scorer.trials))
        record.members.append(winner)
        later_winners = record.winners[len(record.members) : record.rounds]
        record.winners = distinct([*record.members, *later_winners])
        if len(record.members) == 1:
            record.ablation = []
            record.raced = all(self._scorer.race_scores(point, 1) for point in record.finalists)
            others = [point for point in record.finalists if point != winner and self._scorer.race_scores(point)]
            better = [point for point in others if clearly_beats(self._scorer, point, record.default)]
            record.runners_up = sorted(better, key=lambda point: fmean(self._scorer.race_scores(point)))

    def _ablation_cost(self, share: float) -> float:
        """Return the cost of running an ablation path of usual length, or 0 if the round cannot spare that much."""
        runs = len(self._record.default) // 2 * len(self._record.instances)
        cost = (runs / self._runner.slots + 1) * self._tracker.batch_cost()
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


def _as_points(space: ConfigurationSpace, configs: Iterable[Config]) -> list[Config]:
    return [point for config in configs if (point := as_point(space, config))]
