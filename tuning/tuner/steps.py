"""Tuning from top to bottom: in each round screen, search and race; then confirm the winner against the default."""

from collections.abc import Callable, Iterable, Sequence

from gcsched.config import Config
from gcsched.errors import RunError
from gcsched.support.durations import format_duration
from gcsched.support.text import counted
from tuning.progress import notify
from tuning.spaces.files import space_from_json
from tuning.spaces.resetting import as_point, lies_in
from tuning.study.study import Study
from tuning.tuner.ablation import ablation_steps
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.confirmation import challenger_of, confirmation_blocks
from tuning.tuner.diagnosis import diagnose
from tuning.tuner.proposals import Scope
from tuning.tuner.race import Block, Race, race_blocks
from tuning.tuner.scoring import Scorer, promising_points, rank_points
from tuning.tuner.screening import BLOCKS_TO_DROP_A_DEFAULT, contending_defaults, instances_to_specialise_on
from tuning.tuner.search import Search, note_incumbent
from tuning.tuner.step_plan import (
    FEWEST_BLOCKS,
    MOST_FINALISTS,
    STEPS,
    Outlook,
    count_finalists,
    is_too_short_to_search,
    most_final_blocks,
    step_allowances,
)
from tuning.tuner.surrogate import fit_surrogate
from tuning.tuner.tuning_record import Round, Step, TuningRecord, distinct
from tuning.tuner.tuning_settings import solver_for

_CLOSING_SECONDS = 1.0
"""For the interpreter's own start and end, which no clock of ours sees."""
_MOST_STARTS = 3
_BLOCKS_TO_SCREEN_ON = 3 * FEWEST_BLOCKS
"""With few instances, further seeds give the later stages of a screening something new to judge by."""


class Tuner:
    """Takes tuning from wherever it stopped to its end. Each step is saved before the next begins."""

    def __init__(
        self, study: Study, tracker: BudgetTracker, record: TuningRecord, replan: Callable[[], float] | None
    ) -> None:
        """In a whole study, `replan` gives tuning's budget anew, from the times of the runs so far."""
        self._study = study
        self._tracker = tracker
        self._record = record
        self._replan = replan
        self._scorer = Scorer(study, record)
        self._space = space_from_json(record.space_json)
        self._solver = solver_for(study, record.instances)
        profile = self._solver.profile(record.space_name)
        self._defaults = self._as_points(profile.fixed[name] for name in profile.defaults) or [record.default]
        self._presets: list[Config] = []
        """What the first round screens. Without presets, the search itself tries the user's configurations first."""
        if profile.is_ready_made:
            record.presets = self._as_points(profile.low_priority_presets.values())
            self._presets = [p for p in distinct([*record.initial, *record.presets]) if p not in self._defaults]

    def spend_budget(self) -> None:
        """Spend what is left of the record's budget."""
        record = self._record
        steps = {"defaults": self._run_defaults, "screening": self._screen, "search": self._search, "race": self._race}
        while len(record.members) < record.rounds + record.specialist_rounds:
            if record.round is None:
                record.round = Round("screening" if record.members else "defaults", list(record.instances))
            state = record.round
            for step in STEPS[STEPS.index(state.step) :]:
                steps[step](state, self._begin(state, step))
            if not state.finalists and record.members:
                notify(f"The space has no configuration left for round {len(record.members) + 1}.")
                break
            self._record_winner(state.finalists or [record.default])
        self._confirm_and_ablate()
        record.round = None
        record.finished = True
        record.save(self._study)

    def _begin(self, state: Round, step: Step) -> float:
        """Return this step's deadline, on the tracker's scale. A step that was stopped keeps the end that it had."""
        record = self._record
        if state.step != step or state.step_end is None:
            if self._replan:
                record.budget = self._replan()
            state.step = step
            outlook = self._outlook(state)
            if step == "search":
                state.skips_search = is_too_short_to_search(outlook)
            state.step_end = self._tracker.spent() + step_allowances(outlook)[step]
            record.save(self._study)
        return self._tracker.mark(state.step_end)

    def _outlook(self, state: Round) -> Outlook:
        record = self._record
        is_known = state.step != "defaults"
        return Outlook(
            left=self._end() - self._tracker.spent(),
            step=state.step,
            is_first_round=not record.members,
            later_rounds=record.rounds + record.specialist_rounds - len(record.members) - 1,
            instances=len(state.instances),
            defaults=len(record.defaults if is_known else self._defaults),
            presets=len(self._known_points()),
            default_cost=self._run_cost(record.defaults),
            leader_cost=self._run_cost([*state.finalists, *state.starts, record.default][:1]),
            confirms=record.confirms,
            ablation_runs=len(record.default) // 2 * len(record.instances),
            skips_search=state.skips_search,
        )

    # The steps of a round

    def _run_defaults(self, state: Round, deadline: float) -> None:
        """Run each solver's default. Those runs show what runs cost, and which default is the one to beat."""
        record = self._record
        blocks = self._blocks(record.instances, max(len(record.instances), FEWEST_BLOCKS))
        race = self._new_race("Running the defaults", blocks, caps_runs=record.capping)
        # A default that stays in contention runs on every row of the confirmation, which costs far more than a block.
        fewest_blocks = BLOCKS_TO_DROP_A_DEFAULT if len(self._defaults) > 1 else 1
        race.make_runs(self._defaults, self._tracker.mark(self._end()), deadline, fewest_blocks=fewest_blocks)
        record.default, *record.rival_defaults = contending_defaults(self._study, record, race, self._defaults)
        record.save(self._study)  # A whole study prices its matrix by the defaults that are left.

    def _screen(self, state: Round, deadline: float) -> None:
        """Race the known configurations for the start of the search.

        A later round starts from the one that adds most to all solvers' defaults and the winners so far, as those
        will be in the matrix anyway. It tunes on the instances where that one leads.
        """
        record = self._record
        known = self._known_points()
        if not known:
            return
        most_blocks = max(len(record.instances), _BLOCKS_TO_SCREEN_ON)
        race = self._new_race("Screening", self._blocks(record.instances, most_blocks), caps_runs=record.capping)
        portfolio = distinct([*record.members, record.default, *self._defaults])
        if record.members:
            ranking = race.run(known, deadline, places=len(known), adding_to=portfolio)
        else:  # A short budget is better spent on trying every preset than on a search.
            allowances = step_allowances(self._outlook(state))
            end_of_round = self._tracker.now() + sum(allowances.get(step, 0.0) for step in STEPS)
            field = [*record.defaults, *known]
            ranking = race.run(field, deadline, adding_to=(), last_deadline=max(end_of_round, deadline))
        self._require_result()  # Where no preset gives a result either, a search would only waste the budget.
        self._diagnose()
        state.starts = [point for point in ranking if not self._scorer.rules_out(point)][:_MOST_STARTS]
        if record.members and state.starts:
            record.specialist_starts.append(state.starts[0])
            state.instances = instances_to_specialise_on(race, state.starts[0], portfolio) or state.instances

    def _search(self, state: Round, deadline: float) -> None:
        """Let SMAC search around the start, and name the finalists, best first."""
        record = self._record
        if state.skips_search:  # The starts may all be defaults, so the screening's next best follow them.
            screened = rank_points(self._scorer.trials)
            state.finalists = self._eligible([*self._earlier_winner(), *state.starts, *screened])
            return
        search = Search(self._study, self._tracker, record, self._scorer, self._scope(state))
        search.run(deadline)
        self._require_result()
        proposals = search.proposals
        recommended = proposals.recommendations()
        tried = [*state.starts, *(trial.point for trial in self._scorer.trials)]
        record.recommended += [point for point in recommended if point not in tried]
        incumbent = [proposals.smac.incumbent] if proposals.smac.incumbent else []
        contenders = [*recommended, *self._earlier_winner(), *incumbent, *state.starts, *proposals.ranked()]
        state.finalists = self._eligible(contenders)

    def _eligible(self, contenders: Sequence[Config]) -> list[Config]:
        """Return the first few that are no default, have won no earlier round, and have given no wrong answer."""
        taken = [*self._defaults, *self._record.members]
        eligible = [point for point in distinct(contenders) if point not in taken and not self._scorer.rules_out(point)]
        return eligible[:MOST_FINALISTS]

    def _race(self, state: Round, deadline: float) -> None:
        """Race the best few on the same instances and seeds, as each may owe its place to a few lucky runs."""
        if len(state.finalists) < 2:
            return
        runs = (deadline - self._tracker.now()) / self._run_cost(state.finalists[:1])
        size = count_finalists(runs, len(state.instances)) + len(self._earlier_winner())
        blocks = self._blocks(state.instances, most_final_blocks(len(state.instances)))
        race = self._new_race("Final race", blocks)
        ranking = race.run(state.finalists[:size], deadline)
        self._diagnose()
        others = state.finalists[size:]
        state.finalists = [point for point in (*ranking, *others) if not self._scorer.rules_out(point)]

    def _earlier_winner(self) -> list[Config]:
        """Return the configuration that won this round under a smaller budget, if any did."""
        return self._record.winners[len(self._record.members) :][:1]

    def _record_winner(self, finalists: Sequence[Config]) -> None:
        record = self._record
        note_incumbent(self._study, record, finalists[0], len(self._scorer.trials))
        if not record.members:
            record.runners_up = list(finalists[1:MOST_FINALISTS])
            if finalists[0] != record.accepted:
                record.accepted = None
            record.ablation = []
        record.members.append(finalists[0])
        record.winners = distinct([*record.members, *record.winners[len(record.members) :]])
        record.round = None
        record.save(self._study)

    # After the last round

    def _confirm_and_ablate(self) -> None:
        """Run the winner beside the defaults on new instances or seeds, and then the ablation path if that is cheap."""
        study = self._study
        record = self._record
        deadline = self._tracker.mark(self._end())
        allowances = step_allowances(self._outlook(Round("race", record.instances, finalists=record.members)))
        kept_for_ablation = allowances.get("ablation", 0.0)
        last_tested = None
        while record.confirms:  # It goes round again only if a challenger proves wrong, and another takes its place.
            challenger = challenger_of(study, record)
            if challenger == last_tested or challenger in record.defaults:
                break
            race = Race(study, self._tracker, self._scorer, confirmation_blocks(study), label="Confirming the winner")
            race.make_runs([challenger, *record.defaults], deadline - kept_for_ablation)
            self._diagnose()
            last_tested = challenger
        if self._tracker.has_room(deadline) and self._scorer.trials:
            record.ablation = ablation_steps(*fit_surrogate(study, record), record.default, record.members[0])
            blocks = [Block(instance, 0) for instance in record.instances]
            race = Race(study, self._tracker, self._scorer, blocks, label="Ablation")
            if len(record.ablation) * len(blocks) * self._tracker.run_cost() <= deadline - self._tracker.now():
                race.make_runs([step["point"] for step in record.ablation], deadline)

    # What the steps share

    def _end(self) -> float:
        return self._record.budget - self._tracker.seconds(_CLOSING_SECONDS)

    def _new_race(self, label: str, blocks: Sequence[Block], *, caps_runs: bool = False) -> Race:
        search = self._record.key
        return Race(self._study, self._tracker, self._scorer, blocks, label=label, search=search, caps_runs=caps_runs)

    def _blocks(self, instances: Sequence[str], most: int | None = None) -> list[Block]:
        return race_blocks(self._study, instances, most, order=self._record.seed)

    def _known_points(self) -> list[Config]:
        """Return what a round screens: the presets, or in a later round without any, the best that were tried."""
        record = self._record
        if not record.members:
            return self._presets
        points = self._presets or promising_points(self._scorer.trials)
        used = [*record.members, record.default, *record.specialist_starts]
        unused = [point for point in points if point not in used]
        return unused if self._presets else unused[:MOST_FINALISTS]

    def _scope(self, state: Round) -> Scope:
        """Return what the round searches. Among ready-made solvers, that is the one whose preset leads."""
        record = self._record
        label = "Tuning"
        if (rounds := record.rounds + record.specialist_rounds) > 1:
            label += f", round {len(record.members) + 1} of {rounds}"
        start = (state.starts or [record.default])[0]
        space = self._space
        for name, subspace in self._solver.subspaces().items():
            if lies_in(subspace, start):
                space = subspace
                label += f": {name} on {counted(len(state.instances), 'instance')}"
        initial = [point for point in distinct([start, *state.starts, *record.initial]) if lies_in(space, point)]
        return Scope(label, space, state.instances, initial, is_screened=bool(state.starts))

    def _run_cost(self, points: Iterable[Config]) -> float:
        """Return the mean cost of these configurations' whole runs, or of all runs if they have had none."""
        usage = self._study.history.usage_of(map(self._study.config_id, points), self._record.cutoff)
        return self._tracker.run_cost(usage)

    def _as_points(self, configs: Iterable[Config]) -> list[Config]:
        return [point for config in configs if (point := as_point(self._space, config))]

    def _diagnose(self) -> None:
        diagnose(self._study, self._tracker, self._space, self._tracker.mark(self._end()))
        self._scorer.reload()

    def _require_result(self) -> None:
        history = self._study.history
        self._tracker.require_success()
        if history.whole and not history.has_success:
            cutoff = format_duration(self._record.cutoff)
            raise RunError(self._study.objective.no_result_advice.format(cutoff=cutoff))
        if not history.has_success:
            raise RunError("the tuning budget ran out before any run gave a result; run again with a larger --budget")
