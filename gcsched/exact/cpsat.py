"""The exact model on OR-Tools CP-SAT.

Machines are sequenced in working time, where breaks vanish and every job has a fixed length. The machines' working
times are laid end to end as lanes of one line, so one circuit through all jobs states the setups of all machines:
n² arcs and not m·n². Tardiness and the orders' spans are in clock time, tied to the line by the shift in which a job
starts and the one in which it ends.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar

from gcsched.errors import RunError
from gcsched.exact.backend import too_large
from gcsched.exact.calendar import Shift
from gcsched.exact.problem import SMALL_DAY_JOBS, Placement, Placements, Problem
from gcsched.model.instance import Instance

MAX_TERMS = 400_000
"""The most terms that a model may have: a term is about one variable with its constraint. Memory grows with them."""

_MAX_TOTAL_RANGE = 2**61  # CP-SAT adds up the ranges of all variables in 64 bits


class _Variables(NamedTuple):
    start: IntVar
    end: IntVar
    line_start: IntVar
    line_end: IntVar
    on_machine: list[IntVar]


class _Solutions(cp_model.CpSolverSolutionCallback):
    def __init__(self, report: Callable[[cp_model.CpSolverSolutionCallback], None]) -> None:
        super().__init__()
        self._report = report

    def on_solution_callback(self) -> None:
        self._report(self)


class DayModel:
    """One day as a CP-SAT model. With a start, every variable gets its value there as a hint."""

    def __init__(self, problem: Problem, start: Placements | None, checkpoint: Callable[[], None]) -> None:
        self._problem, self._checkpoint, self._hinted = problem, checkpoint, start is not None
        self._model, self._solver = cp_model.CpModel(), cp_model.CpSolver()
        self._shifts = [list(calendar.shifts(problem.horizon)) for calendar in problem.calendars]
        self._arcs: dict[tuple[int, int], IntVar] = {}
        placements = start or [Placement(job, 0, 0, 0) for job in range(len(problem.work))]  # its values go unused
        by_job = sorted(placements)
        self._jobs = [self._add_job(placed) for placed in by_job]
        self._add_machines()
        if problem.has_setups:
            self._add_setups(placements)
        self._add_pallets(by_job)
        self._add_objective(by_job)

    @staticmethod
    def refusal(instance: Instance | None) -> str | None:
        """Refuse a day whose model would not fit in memory, or whose sums would overflow."""
        if instance is None:
            return None
        jobs = len(instance.jobs)
        terms = jobs * (50 + sum(4 + 2 * len(machine.breaks) for machine in instance.machines))
        terms += jobs * jobs if instance.setups else 0
        if terms > MAX_TERMS:
            return too_large("cpsat", instance, f"its model has {terms:,} terms and the limit is {MAX_TERMS:,}")
        if jobs and jobs * (2 * len(instance.machines) + 6) * Problem(instance).horizon > _MAX_TOTAL_RANGE:
            return too_large("cpsat", instance, "its times are too long and too fine for 64-bit integers")
        return None

    def _integer(self, low: int, high: int, hint: int) -> IntVar:
        variable = self._model.new_int_var(low, high, "")
        if self._hinted:
            self._model.add_hint(variable, hint)
        return variable

    def _choice(self, hint: bool) -> IntVar:
        return self._integer(0, 1, int(hint))

    def _lane(self, machine: int) -> int:
        return machine * self._problem.horizon

    def _add_job(self, hint: Placement) -> _Variables:
        self._checkpoint()
        problem, model = self._problem, self._model
        work, release, machines = problem.work[hint.job], problem.releases[hint.job], len(problem.calendars)
        hint_start = self._lane(hint.machine) + problem.calendars[hint.machine].worked(hint.start)
        hint_end = hint_start + work[hint.machine]
        job = _Variables(
            start=self._integer(release, problem.horizon - 1, hint.start),
            end=self._integer(problem.earliest_ends[hint.job], problem.horizon - 1, hint.end),
            line_start=self._integer(0, self._lane(machines), hint_start),
            line_end=self._integer(0, self._lane(machines), hint_end),
            on_machine=[self._choice(machine == hint.machine) for machine in range(machines)],
        )
        model.add_exactly_one(job.on_machine)
        model.add(job.end >= job.start + min(work))
        model.add(job.line_end >= job.line_start + min(work))
        for machine, chosen in enumerate(job.on_machine):
            if not problem.allowed[hint.job][machine]:
                model.add(chosen == 0)
                continue
            earliest = problem.calendars[machine].worked(max(release, problem.available[machine]))
            model.add(job.line_start >= self._lane(machine) + earliest).only_enforce_if(chosen)
            model.add(job.line_end == job.line_start + work[machine]).only_enforce_if(chosen)
            self._tie(job.start, job.line_start, machine, chosen, hint_start, is_end=False)
            if work[machine]:
                self._tie(job.end, job.line_end, machine, chosen, hint_end, is_end=True)
            else:
                model.add(job.end == job.start).only_enforce_if(chosen)
        return job

    def _tie(self, clock: IntVar, line: IntVar, machine: int, chosen: IntVar, hint: int, *, is_end: bool) -> None:
        """Tie a clock time to a place on the line. Where shifts meet, a start is in the later, an end in the other."""
        lane, shifts = self._lane(machine), self._shifts[machine]

        def places(shift: Shift) -> range:
            return range(lane + shift.start + is_end, lane + shift.end + is_end)

        in_shift = [chosen] if len(shifts) == 1 else [self._choice(hint in places(shift)) for shift in shifts]
        if len(shifts) != 1:
            self._model.add_exactly_one([~chosen, *in_shift])
        for shift, inside in zip(shifts, in_shift, strict=True):
            self._model.add_linear_constraint(line, places(shift)[0], places(shift)[-1]).only_enforce_if(inside)
            self._model.add(clock == line - lane + shift.paused).only_enforce_if(inside)

    def _add_machines(self) -> None:
        for machine in range(len(self._shifts)):
            self._checkpoint()
            self._model.add_no_overlap(
                self._model.new_optional_fixed_size_interval_var(
                    job.line_start, work[machine], job.on_machine[machine], ""
                )
                for job, work in zip(self._jobs, self._problem.work, strict=True)
            )

    def _add_setups(self, hint: Placements) -> None:
        """One circuit: machine 0, its jobs, machine 1, its jobs, and so on. Node n + m is machine m.

        Along the circuit, places on the line only grow. So the jobs between a machine's first and last are on it too.
        """
        problem, model, jobs = self._problem, self._model, self._jobs
        machine_nodes = [len(jobs) + machine for machine in range(len(self._shifts))]
        tour = [
            node
            for machine, machine_node in enumerate(machine_nodes)
            for node in (machine_node, *(placed.job for placed in hint if placed.machine == machine))
        ]
        successor = dict(itertools.pairwise([*tour, tour[0]]))

        def arc(source: int, to: int) -> IntVar:
            self._arcs[source, to] = self._choice(successor[source] == to)
            return self._arcs[source, to]

        for machine, node in enumerate(machine_nodes):
            next_node = machine_nodes[(machine + 1) % len(machine_nodes)]
            if next_node != node:
                arc(node, next_node)
            opens = self._lane(machine) + problem.calendars[machine].worked(problem.available[machine])
            for index, job in enumerate(jobs):
                first = arc(node, index)
                model.add_implication(first, job.on_machine[machine])
                setup = problem.initial_setups[machine][problem.kinds[index]]
                model.add(job.line_start >= opens + setup).only_enforce_if(first)
                model.add_implication(arc(index, next_node), job.on_machine[machine])
        for source, before in enumerate(jobs):
            self._checkpoint()
            setups = problem.setups[problem.kinds[source]]
            for to, job in enumerate(jobs):
                if to != source:
                    gap = job.line_start - before.line_end
                    model.add(gap >= setups[problem.kinds[to]]).only_enforce_if(arc(source, to))
        model.add_circuit([(source, to, used) for (source, to), used in self._arcs.items()])

    def _add_pallets(self, hints: Sequence[Placement]) -> None:
        """A span for each order under a cumulative limit, which does not count a span of no length."""
        model, horizon = self._model, self._problem.horizon
        spans = []
        for order, held_until in self._problem.pallets:
            starts, ends = ([], []) if held_until is None else ([0], [held_until])
            opens = min([*starts, *(hints[job].start for job in order)])
            closes = max([*ends, *(hints[job].end for job in order)])
            start, length, end = (self._integer(0, horizon, hint) for hint in (opens, closes - opens, closes))
            model.add_min_equality(start, [*starts, *(self._jobs[job].start for job in order)])
            model.add_max_equality(end, [*ends, *(self._jobs[job].end for job in order)])
            model.add(length >= max((min(self._problem.work[job]) for job in order), default=0))
            spans.append(model.new_interval_var(start, length, end, ""))
        if spans:
            model.add_cumulative(spans, [1] * len(spans), self._problem.capacity)

    def _add_objective(self, hints: Sequence[Placement]) -> None:
        costs = []
        for payer in self._problem.objective.payers:
            # A common factor stays outside, so that the variable counts ticks wherever it can.
            factor = math.gcd(*(part for term in payer for part in (term.weight, term.rebate)))
            terms = [term._replace(weight=term.weight // factor, rebate=term.rebate // factor) for term in payer]
            most = max(0, *(term.at(self._problem.horizon) for term in terms))
            late = self._integer(0, most, max(0, *(term.at(hints[term.job].end) for term in terms)))
            self._model.add_max_equality(late, [0, *(term.at(self._jobs[term.job].end) for term in terms)])
            costs.append(factor * late)
        self._model.minimize(sum(costs))

    def _placements(self, solution: cp_model.CpSolverSolutionCallback) -> Placements:
        jobs = self._jobs
        waiting = sorted(
            range(len(jobs)), key=lambda job: (solution.value(jobs[job].line_start), solution.value(jobs[job].line_end))
        )
        placements: Placements = []
        while waiting:
            machine = solution.value(jobs[waiting[0]].line_start) // self._problem.horizon
            source = placements[-1].job if placements and placements[-1].machine == machine else len(jobs) + machine
            # Only the circuit tells the order of jobs of no length at one instant.
            job = next(to for to in waiting if not self._arcs or solution.value(self._arcs[source, to]))
            waiting.remove(job)
            placements.append(self._problem.place(job, machine, solution.value(jobs[job].start)))
        return placements

    def search(self, *, seconds: float, seed: int, workers: int, found: Callable[[Placements], None]) -> int:
        """Search until optimality is proven or `stop` is called. CP-SAT's own limit is wall-clock, so it is not set."""
        parameters = self._solver.parameters
        parameters.num_workers = workers
        parameters.random_seed = seed
        parameters.catch_sigint_signal = False
        parameters.absolute_gap_limit = 0
        parameters.linearization_level = 0  # led by its linear relaxation, the search gains one tick at a time
        if len(self._jobs) > SMALL_DAY_JOBS:
            # A proof is now unlikely, so spend the time on schedules. One worker runs neighbourhood searches only if
            # it interleaves them.
            parameters.cp_model_probing_level = parameters.symmetry_level = 0
            parameters.interleave_search = workers == 1
        else:
            parameters.binary_search_num_conflicts = 100  # halve the gap, where it would shrink a tick at a time
        status = self._solver.solve(self._model, _Solutions(lambda solution: found(self._placements(solution))))
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            raise RunError(f"CP-SAT rejected the model: {self._model.validate() or 'it found no schedule possible'}")
        return max(0, round(self._solver.best_objective_bound))  # an integer, reported as a double

    def stop(self) -> None:
        """End the search."""
        self._solver.stop_search()

    def outside_cpu_seconds(self) -> float:
        """CP-SAT runs in this process."""
        return 0.0
