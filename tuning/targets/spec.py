"""The name of a target, which a study stores and its workers load."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Unpack

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.backends import BACKENDS, backends_named
from tuning.backends.installed import options_by_solver
from tuning.backends.setting import SolverSetting
from tuning.options import check_range
from tuning.results import parse_gap
from tuning.run_rules import RuleOptions, RunRules
from tuning.targets.command_solver import CommandSolver, deciding_files, split_command
from tuning.targets.irace_runner import IraceRunner
from tuning.targets.pickled_function import PickledFunction
from tuning.targets.python_solver import PythonSolver
from tuning.targets.ready_solver import ReadySolver
from tuning.targets.scheduler_solver import SchedulerSolver
from tuning.targets.solver import Solver, SpaceProfile

_KINDS: dict[str, type[Solver]] = {
    "builtin": SchedulerSolver,
    "python": PythonSolver,
    "function": PythonSolver,
    "command": CommandSolver,
    "irace": IraceRunner,
    "ready": ReadySolver,
}


@dataclass(frozen=True)
class TargetSpec:
    """How to load a target in any process. `folder` is where the user named it, and `space` a command's, as JSON.

    `files` are the words of a command whose files decide its version; by default, all that name one.
    Ready-made solvers have fixed `options`, by solver, and `threads`.
    A Python target's `revision` rises when its results have changed though its code has not.
    `unstated` names the rules that the user left out, and that an existing study therefore supplies.
    """

    kind: Literal["builtin", "python", "function", "command", "irace", "ready"] = "builtin"
    name: str = ""
    folder: str = ""
    space: str = ""
    rules: RunRules = field(default_factory=RunRules)
    files: tuple[str, ...] | None = None
    function: PickledFunction | None = field(default=None, repr=False)
    options: dict[str, Config] = field(default_factory=dict, hash=False)
    threads: int = 1
    revision: int = 0
    unstated: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def from_options(
        cls, target: str | None, command: str | None, space: Any, **rules: Unpack[RuleOptions]
    ) -> TargetSpec | None:
        """The target that --target, or --target-command with --space, names. None if neither is given."""
        if target is not None and command is not None:
            raise InputError("give --target or --target-command, not both")
        checked = RunRules.of(**rules)
        if rules.get("gap") is not None and checked.objective != "gap":
            raise InputError("--gap goes with --solver, or with a solver of your own and --objective gap")
        if target is not None:
            return cls("python", target, str(Path.cwd()), _space_json(space), checked)
        if command is None:
            if flags := [f"--{name.replace('_', '-')}" for name, value in rules.items() if value]:
                raise InputError(f"{flags[0]} describes your own solver, so it goes with --target or --target-command")
            return None
        if space is None:
            raise InputError("--target-command needs --space FILE, in PCS, irace's format, JSON or YAML")
        return cls("command", command, str(Path.cwd()), _space_json(space), checked)

    @classmethod
    def of_function(cls, function: Any, space: Any, **rules: Unpack[RuleOptions]) -> TargetSpec:
        """A function `solve(config, instance, seed, cutoff)` from a script, a notebook or a module, with its space."""
        if space is None and not hasattr(function, "space"):
            raise InputError('space: a function needs one, such as {"x": (0.0, 1.0), "way": ["a", "b"]}')
        return cls(space=_space_json(space), rules=RunRules.of(**rules)).with_function(function)

    def with_function(self, function: Any) -> TargetSpec:
        """The same space and rules for this function."""
        name = getattr(function, "__name__", type(function).__name__)
        return replace(self, kind="function", name=name, function=PickledFunction.of(function))

    @classmethod
    def of_solvers(
        cls,
        names: str | Iterable[str],
        space: Any = None,
        options: Mapping[str, Any] | None = None,
        threads: int | None = None,
        **rules: Unpack[RuleOptions],
    ) -> TargetSpec:
        """Ready-made solvers, such as "highs,scip". `space` has further options to tune, and `options` fixed ones."""
        check_range("--threads", threads, 1)
        if unfit := [name for name in ("maximize", "ok_status", "reported_time") if rules.get(name)]:
            raise InputError(f"--{unfit[0].replace('_', '-')} is for your own solver, so it cannot go with --solver")
        backends = backends_named(names)
        objective = rules.get("objective") or ("runtime" if rules.get("mean") else None)
        fixed, gaps = _without_gap_options(options_by_solver(backends, options or {}, "--option"))
        if (given_gap := rules.get("gap")) is not None:
            gaps.add(parse_gap(given_gap))
        if len(gaps) > 1:
            raise InputError(f"the gaps {min(gaps):g} and {max(gaps):g} were both given; use one --gap for all solvers")
        gap = gaps.pop() if gaps else None
        checked = RunRules.of(**rules | {"objective": objective or "gap", "gap": gap})
        unstated = tuple(name for name, value in (("objective", objective), ("gap", gap)) if value is None)
        for solver, own in fixed.items():
            SolverSetting(solver, own).refuse_file_options("--option")
        name = ",".join(backend.name for backend in backends)
        spec = cls(
            "ready", name, "", _space_json(space), checked, options=fixed, threads=threads or 1, unstated=unstated
        )
        spec.load().space()  # a missing solver or a bad option is refused at once
        return spec

    def following(self, earlier: TargetSpec) -> TargetSpec:
        """With the study's revision, and with `files` settled for good, so that none that a program writes joins."""
        if self.kind == "ready":
            return self._with_rules_of(earlier)
        if self.is_python:
            return replace(self, revision=max(self.revision, earlier.revision))
        if self.files is not None or not issubclass(self.implementation, CommandSolver):
            return self
        if (self.name, self.folder) == (earlier.name, earlier.folder) and earlier.files is not None:
            return replace(self, files=earlier.files)
        return replace(self, files=deciding_files(split_command(self.name), Path(self.folder)))

    def _with_rules_of(self, earlier: TargetSpec) -> TargetSpec:
        """Return ready-made solvers with the study's own objective and gap, where the user has stated none."""
        options, gaps = _without_gap_options(self.options)  # Release 0.3.0 stored a gap among each solver's options.
        rules = replace(self.rules, gap=max(gaps, default=self.rules.gap))
        if earlier.kind == "ready" and "objective" in self.unstated:
            rules = replace(rules, objective=earlier.rules.objective, mean=earlier.rules.mean)
        if earlier.kind == "ready" and "gap" in self.unstated:
            rules = replace(rules, gap=earlier.rules.gap)
        for solver, own in earlier.options.items():  # The version of the runs that were made so still has it.
            gap_option = BACKENDS[solver].gap_option
            if gap_option and own.get(gap_option) == rules.gap:
                options[solver] = options.get(solver, {}) | {gap_option: rules.gap}
        return replace(self, rules=rules, options=options, unstated=())

    def for_storage(self) -> dict[str, Any]:
        """As JSON data, with no code."""
        data = asdict(replace(self, function=self.function and self.function.for_storage()))
        del data["unstated"]
        return data

    @property
    def is_python(self) -> bool:
        """Whether it is a user's Python code, which loading it runs."""
        return self.implementation is PythonSolver

    @property
    def lacks_its_function(self) -> bool:
        """Whether it is a function that only the user's script or notebook can give."""
        return self.function is not None and not self.function.can_be_loaded

    @property
    def implementation(self) -> type[Solver]:
        """The target's class, which tells much without running any of the user's code."""
        return _KINDS[self.kind]

    def load(self) -> Solver:
        """Import or build the target."""
        if issubclass(kind := self.implementation, CommandSolver):
            return kind(self.name, Path(self.folder), self.space, self.rules, self.files)
        if kind is PythonSolver:
            return PythonSolver(self.name, Path(self.folder), self.space, self.rules, self.function, self.revision)
        if kind is ReadySolver:
            return ReadySolver(self.name, self.space, self.rules, self.options, self.threads)
        return SchedulerSolver()

    def profile(self, space: str | None) -> SpaceProfile:
        """As `Solver.profile`, without running any of the user's code."""
        return self.load().profile(space) if self.kind in ("builtin", "ready") else SpaceProfile()

    def invocation(self, config: Config, instance: str, seed: int, cutoff: float) -> str:
        """How its owner makes this run: a command line, or a Python call. It runs none of the user's code."""
        if not self.implementation.in_process:
            with suppress(InputError):  # the program may be gone
                return self.load().invocation(config, instance, seed, cutoff)
        return f"{self.name.rpartition(':')[2]}({config!r}, {instance!r}, {seed}, {cutoff:g})"

    def commands(self, configs: Mapping[str, Config], default: str | None, cutoff: float) -> dict[str, str]:
        """How to run each of these on any instance, by name, and the one of the name `default` as "default"."""
        if self.kind == "builtin":  # its model runs them
            return {}
        named = {**configs, **({"default": configs[default]} if default else {})}
        return {name: self.invocation(config, "INSTANCE", 0, cutoff) for name, config in named.items()}

    def canonical(self, config: Mapping[str, Any]) -> Config:
        """As `Solver.canonical`, without running any of the user's code."""
        return self.implementation.canonical(config)

    def __str__(self) -> str:
        return "the built-in solver" if self.kind == "builtin" else f"the target {shlex.quote(self.name)}"


def _without_gap_options(options: Mapping[str, Config]) -> tuple[dict[str, Config], set[float]]:
    """Return each solver's other options, and the gaps. One solver's own gap option sets the gap for all of them."""
    gaps = set()
    others = {}
    for solver, own in options.items():
        gap_option = BACKENDS[solver].gap_option
        if gap_option in own:
            gaps.add(parse_gap(own[gap_option], f"--option {gap_option}"))
        if rest := {name: value for name, value in own.items() if name != gap_option}:
            others[solver] = rest
    return others, gaps


def _space_json(space: Any) -> str:
    if space is None:
        return ""
    from tuning.spaces.files import as_space, space_to_json

    return space_to_json(as_space(space, "space"))
