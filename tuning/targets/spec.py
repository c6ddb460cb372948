"""The name of a target, which a study stores and its workers load."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.targets.builtin import BuiltinTarget
from tuning.targets.command import CommandTarget
from tuning.targets.protocol import Target
from tuning.targets.python import PythonTarget

_KINDS: dict[str, type[Target]] = {"builtin": BuiltinTarget, "python": PythonTarget, "command": CommandTarget}


@dataclass(frozen=True)
class TargetSpec:
    """How to load a target in any process. `folder` is where the user named it, and `space` a command's, as JSON."""

    kind: Literal["builtin", "python", "command"] = "builtin"
    name: str = ""
    folder: str = ""
    space: str = ""

    @classmethod
    def from_options(cls, target: str | None, command: str | None, space: str | None) -> TargetSpec | None:
        """The target that --target, or --target-command with --space, names. None if neither is given."""
        if target is not None and command is not None:
            raise InputError("give --target or --target-command, not both")
        if target is not None:
            if space is not None:
                raise InputError("--space cannot go with --target, which brings its own space")
            return cls("python", target, str(Path.cwd()))
        if command is None:
            return None
        if space is None:
            raise InputError("--target-command needs --space FILE, a ConfigSpace file in JSON, YAML or PCS")
        from tuning.spaces.files import read_space, space_to_json

        return cls("command", command, str(Path.cwd()), space_to_json(read_space(Path(space))))

    @property
    def implementation(self) -> type[Target]:
        """The target's class, which tells much without running any of the user's code."""
        return _KINDS[self.kind]

    def load(self) -> Target:
        """Import or build the target."""
        if self.kind == "command":
            return CommandTarget(self.name, Path(self.folder), self.space)
        return PythonTarget(self.name, Path(self.folder)) if self.kind == "python" else BuiltinTarget()

    def canonical(self, config: Mapping[str, Any]) -> Config:
        """As `Target.canonical`, without running any of the user's code."""
        return self.implementation.canonical(config)

    def __str__(self) -> str:
        return "the built-in solver" if self.kind == "builtin" else f"the target {shlex.quote(self.name)}"
