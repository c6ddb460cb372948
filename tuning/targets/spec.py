"""The name of a target, which a study stores and its workers load."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Unpack

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.run_rules import RuleOptions, RunRules
from tuning.targets.command_solver import CommandSolver, deciding_files, split_command
from tuning.targets.irace_runner import IraceRunner
from tuning.targets.python_solver import PythonSolver
from tuning.targets.scheduler_solver import SchedulerSolver
from tuning.targets.solver import Solver

_KINDS: dict[str, type[Solver]] = {
    "builtin": SchedulerSolver,
    "python": PythonSolver,
    "command": CommandSolver,
    "irace": IraceRunner,
}


@dataclass(frozen=True)
class TargetSpec:
    """How to load a target in any process. `folder` is where the user named it, and `space` a command's, as JSON.

    `files` are the words of a command whose files decide its version; by default, all that name one.
    """

    kind: Literal["builtin", "python", "command", "irace"] = "builtin"
    name: str = ""
    folder: str = ""
    space: str = ""
    rules: RunRules = field(default_factory=RunRules)
    files: tuple[str, ...] | None = None

    @classmethod
    def from_options(
        cls, target: str | None, command: str | None, space: str | None, **rules: Unpack[RuleOptions]
    ) -> TargetSpec | None:
        """The target that --target, or --target-command with --space, names. None if neither is given."""
        if target is not None and command is not None:
            raise InputError("give --target or --target-command, not both")
        checked = RunRules.of(**rules)
        if target is not None:
            if space is not None:
                raise InputError("--space cannot go with --target, which brings its own space")
            return cls("python", target, str(Path.cwd()), rules=checked)
        if command is None:
            if flags := [f"--{name.replace('_', '-')}" for name, value in rules.items() if value]:
                raise InputError(f"{flags[0]} describes your own solver, so it goes with --target or --target-command")
            return None
        if space is None:
            raise InputError("--target-command needs --space FILE, in PCS, irace's format, JSON or YAML")
        from tuning.spaces.files import read_space, space_to_json

        return cls("command", command, str(Path.cwd()), space_to_json(read_space(Path(space))), checked)

    def following(self, earlier: TargetSpec) -> TargetSpec:
        """With its `files` settled once and for all, so that a file which the program writes never becomes one."""
        if self.files is not None or not issubclass(self.implementation, CommandSolver):
            return self
        if (self.name, self.folder) == (earlier.name, earlier.folder) and earlier.files is not None:
            return replace(self, files=earlier.files)
        return replace(self, files=deciding_files(split_command(self.name), Path(self.folder)))

    @property
    def implementation(self) -> type[Solver]:
        """The target's class, which tells much without running any of the user's code."""
        return _KINDS[self.kind]

    def load(self) -> Solver:
        """Import or build the target."""
        if issubclass(kind := self.implementation, CommandSolver):
            return kind(self.name, Path(self.folder), self.space, self.rules, self.files)
        return PythonSolver(self.name, Path(self.folder), self.rules) if self.kind == "python" else SchedulerSolver()

    def canonical(self, config: Mapping[str, Any]) -> Config:
        """As `Solver.canonical`, without running any of the user's code."""
        return self.implementation.canonical(config)

    def __str__(self) -> str:
        return "the built-in solver" if self.kind == "builtin" else f"the target {shlex.quote(self.name)}"
