"""One or more of the ready-made solvers as a target. A configuration names its solver, and has that one's options."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from gcsched.support.files import read_json
from tuning.backends import BACKENDS, backends_named
from tuning.backends.backend import Backend, as_text
from tuning.backends.installed import installed, options_by_solver
from tuning.backends.job import ANSWERS, SOLVED, TIME_LIMIT, Job, Limits, Outcome
from tuning.backends.setting import SolverSetting
from tuning.formats.model_files import ModelFiles
from tuning.problems.model_file import PROBLEMS, ModelFile
from tuning.problems.problem import Check
from tuning.results import DEFAULT_GAP, LARGEST_GAP, Result
from tuning.run_rules import RunRules
from tuning.runs import BACKEND, MODEL_CALL, Answer, Attempt, digest_of, plain
from tuning.targets.solver import Solver, SpaceProfile

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace


class ReadySolver(Solver):
    """`options` are fixed, by solver, and `space_json` adds to what is tuned. Making one starts no solver."""

    format = ModelFiles()
    in_process = False

    def __init__(
        self, names: str, space_json: str, rules: RunRules, options: Mapping[str, Config], threads: int
    ) -> None:
        self._backends = backends_named(names)
        self._added = space_json
        self._fixed = options
        self._threads = threads
        self._is_for_lps: bool | None = None
        """Whether the instances to tune on are all pure LPs. None until they are known."""
        self.rules = rules
        self.offset = rules.offset
        self.format = ModelFiles(tuple(kind for kind in PROBLEMS if all(kind in b.reads for b in self._backends)))

    @cached_property
    def version(self) -> str:  # type: ignore[override]
        def part(name: str) -> str:
            fixed = dict(self._fixed.get(name, {}))
            gap_option = BACKENDS[name].gap_option
            if gap_option and self.rules.gap != DEFAULT_GAP:  # As an option, so that runs made with --option stay.
                fixed[gap_option] = self.rules.gap
            rules = replace(self.rules, gap=DEFAULT_GAP)
            shaping = [fixed or None, self._threads > 1 and self._threads, *rules.shaping_results()]
            return f"{installed(BACKENDS[name]).version_tag}-{digest_of(shaping, 6)}"

        return "+".join(part(backend.name) for backend in self._backends)

    @classmethod
    def version_of(cls, config: Config, version: str) -> str:
        return next((part for part in version.split("+") if part.startswith(f"{config.get(BACKEND)}-")), version)

    @classmethod
    def canonical(cls, config: Mapping[str, Any]) -> Config:
        defaults = BACKENDS[config[BACKEND]].known_defaults if BACKEND in config else {}
        return {name: value for name, value in plain(config).items() if name not in defaults or value != defaults[name]}

    def default(self) -> Config:
        return self.canonical(self.space().get_default_configuration())

    def space(self, name: str | None = None) -> ConfigurationSpace:
        from tuning.backends.spaces import joint_space

        return joint_space(BACKEND, self._spaces)

    def subspaces(self) -> dict[str, ConfigurationSpace]:
        from tuning.backends.spaces import joint_space

        return {name: joint_space(BACKEND, {name: space}) for name, space in self._spaces.items()}

    def narrowed_to(self, features: Sequence[Mapping[str, Any]]) -> ReadySolver:
        """A solver that may run on none of the instances is left out, and pure LPs get no option of a MIP search."""
        narrowed = copy(self)
        vars(narrowed).pop("_spaces", None)
        able = [backend for backend in self._backends if not all(map(backend.objection, features))]
        narrowed._backends = able or self._backends
        narrowed._is_for_lps = all(row.get("integers") == 0 for row in features)
        return narrowed

    @cached_property
    def _spaces(self) -> dict[str, ConfigurationSpace]:
        from tuning.backends.spaces import solver_spaces

        return solver_spaces(self._backends, self._fixed, self._added, for_lps=bool(self._is_for_lps))

    def profile(self, space: str | None) -> SpaceProfile:
        defaults = {backend.name: {BACKEND: backend.name} for backend in self._backends}
        # The solvers take turns, so that a short screening reaches the most promising presets of each.
        turns = zip_longest(*(self._presets_of(backend).items() for backend in self._backends))
        presets = dict(entry for turn in turns for entry in turn if entry is not None)
        return SpaceProfile(
            ",".join(defaults),
            defaults,
            low_priority_presets=presets,
            baselines={name: name for name in defaults if len(defaults) > 1},
            is_mixed=True,
            is_ready_made=True,
            defaults=tuple(defaults),
        )

    def _presets_of(self, backend: Backend) -> dict[str, Config]:
        """Return one solver's presets by their full names, less any options that the user has fixed."""
        presets = backend.lp_presets if self._is_for_lps else backend.presets
        if self._is_for_lps is None:
            presets = {**presets, **backend.lp_presets}
        return {
            f"{backend.name}-{name}": self.canonical(
                {BACKEND: backend.name} | {key: preset[key] for key in preset if self._is_free(backend.name, key)}
            )
            for name, preset in presets.items()
        }

    def _is_free(self, solver: str, option: str) -> bool:
        return option not in self._fixed.get(solver, {})

    def name_of(self, config: Config, source: str) -> str:
        """Such as `scip-few-cuts+smac` for a configuration near a preset, or else `highs-presolve-off+smac`."""
        backend = BACKENDS[config[BACKEND]]
        changes = {name: value for name, value in config.items() if name != BACKEND}

        def distance(preset: Config) -> int:
            return sum(changes.get(name) != preset.get(name) for name in {*changes, *preset})

        presets = {**backend.presets, **backend.lp_presets}
        nearest = min(presets, key=lambda name: distance(presets[name]))
        if distance(presets[nearest]) < len(changes):
            return f"{backend.name}-{nearest}+{source}"
        words = [f"{name}-{as_text(value)}" for name, value in changes.items()][:1]
        return re.sub(r"[^A-Za-z0-9.]+", "-", "-".join([backend.name, *words])) + f"+{source}"

    def setting(self, config: Mapping[str, Any]) -> SolverSetting:
        """A preset may have an option that the installed version lacks."""
        own = self.canonical(config)
        name = own.pop(BACKEND)
        known = self._known[name]
        tuned = {key: value for key, value in own.items() if key in known or key not in BACKENDS[name].known_defaults}
        options = installed(BACKENDS[name]).native_options(dict(self._fixed.get(name, {})) | tuned)
        return SolverSetting(name, options, self._threads, self.rules.gap)

    @cached_property
    def _known(self) -> dict[str, Config]:
        return {backend.name: installed(backend).defaults(backend.known_defaults) for backend in self._backends}

    def prepare(self) -> None:
        self.setting({BACKEND: self._backends[0].name})

    @classmethod
    def may_run(cls, config: Config, features: Mapping[str, float]) -> bool:
        return not BACKENDS[config[BACKEND]].objection(features)

    def run(self, config: Config, instance: ModelFile, seed: int, cutoff: float, cap: float | None = None) -> Attempt:
        setting = self.setting(config)
        if setting.backend.objection(instance.features):
            return Attempt("unsolved", gap=LARGEST_GAP)
        setting.refuse_file_options("the study")
        is_capped = cap is not None and cap < cutoff
        limits = Limits(cap or cutoff, self._threads > 1, self.rules.memory, grace=0.0 if is_capped else None)
        solver = installed(setting.backend)
        solver.submit(Job(setting.backend.input_for(instance), setting.options, seed, limits))
        outcome = solver.result()
        if outcome.failure:
            return Attempt("crashed", reason=outcome.failure)
        return self._judged(outcome, instance, cutoff, cap)

    def _judged(self, outcome: Outcome, model: ModelFile, cutoff: float, cap: float | None) -> Attempt:
        """Judge a run by the objective value that the checker computes, rather than the one that the solver claims."""
        problem = model.problem
        is_solved = outcome.status in SOLVED
        seconds = outcome.seconds
        if outcome.limit == TIME_LIMIT or seconds == math.inf:
            # An infinite time tells the objective that the run was stopped before it could use its whole cutoff.
            seconds = math.inf if cap is not None and cap < cutoff else cutoff
        answer = Answer(outcome.status if outcome.status in ANSWERS else None)
        points = [(min(seconds, cutoff), 0.0)] if is_solved else []
        check = None if outcome.point is None else problem.check(outcome.point)
        if check and check.fault and outcome.is_recovered:
            check = None  # the solver had yet to test this solution itself, so it is no wrong answer
        if check:
            answer = _checked_answer(answer, check)
            points = _checked_trace(outcome, check, min(seconds, cutoff))
        bound = None if outcome.bound is None else problem.sense * outcome.bound
        has_gap = bound is not None and check is not None and not check.fault
        result = Result(points or None, "solved" if is_solved else "unknown", bound=bound if has_gap else -math.inf)
        attempt = self.objective.attempt(result, seconds, cutoff, cap)
        return replace(
            attempt,
            answer=answer._replace(bound=outcome.bound),
            bound=bound,
            optimal=is_solved and attempt.status == "ok",
            cpu_seconds=attempt.cpu_seconds or min(seconds, cutoff),
        )

    def invocation(self, config: Config, instance: str, seed: int, cutoff: float) -> str:
        name = config[BACKEND]
        options = {**self._fixed.get(name, {}), **{k: v for k, v in self.canonical(config).items() if k != BACKEND}}
        words = ["python", "-m", "portfolio.solve", instance, "--solver", name]
        words += [word for key, value in options.items() for word in ("--option", f"{key}={as_text(value)}")]
        if self._threads > 1:
            words += ["--threads", str(self._threads)]
        if self.rules.gap != DEFAULT_GAP:
            words += ["--gap", f"{self.rules.gap:g}"]
        if seed:
            words += ["--seed", str(seed)]
        if time_limit := self.objective.deployed_time_limit(cutoff):
            words += ["--time-limit", f"{time_limit:g}"]
        return shlex.join(words)

    def resolve(self, source: str | Path) -> tuple[str, Config]:
        """A preset by name, or a file such as another study's `incumbent.json`."""
        presets = self.profile(None).low_priority_presets
        if source in presets:
            return str(source), presets[str(source)]
        if not (path := Path(source)).is_file():
            raise InputError(f"{source}: there is no such file or preset; {suggest(str(source), presets)}")
        document = read_json(path)
        backends = {backend.name: backend for backend in self._backends}
        if not isinstance(document, dict) or not isinstance(document.get("config"), dict):
            raise InputError(
                f'{path}: expected an object such as {{"solver": "highs", "config": {{"presolve": "off"}}}}'
            )
        if (name := str(document.get("solver", self._backends[0].name))) not in backends:
            raise InputError(f"{path}: its solver {name!r} is not in this study")
        options = options_by_solver([backends[name]], document["config"], str(path))[name]
        return path.stem, self.canonical({BACKEND: name} | {k: v for k, v in options.items() if self._is_free(name, k)})

    @classmethod
    def commands(cls, model: str, objective: str | None) -> dict[str, str]:
        (folder,) = shlex.split(model)
        return {
            "model": f"python -m portfolio.solve INSTANCE --model {model} --out solution.sol",
            MODEL_CALL: f"portfolio.solve_problem(problem, {folder!r})",
        }


def _checked_answer(claimed: Answer, check: Check) -> Answer:
    """What a run with a solution has answered, in the checker's terms."""
    if check.fault:
        return Answer(fault=check.fault)
    answer = claimed
    if claimed.value == "optimal":
        answer = answer._replace(value=check.objective)
    if check.is_exact:
        answer = answer._replace(cost=check.objective, sense=check.sense)
    return answer


def _checked_trace(outcome: Outcome, check: Check, end: float) -> list[tuple[float, float]]:
    """The (seconds, cost) of each improvement. None is better than the solution that was checked."""
    checked_cost = check.sense * check.objective
    points = []
    for seconds, objective in outcome.trace:
        cost = check.sense * objective
        is_the_checked_one = cost < checked_cost or math.isclose(cost, checked_cost, rel_tol=1e-6)
        points.append((seconds, checked_cost if is_the_checked_one else cost))
    if not points or points[-1][1] != checked_cost:  # an LP has no trace
        points.append((end, checked_cost))
    return points
