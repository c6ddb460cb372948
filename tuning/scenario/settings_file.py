"""The settings of a scenario file. It is R code to irace; here only plain assignments are read, and nothing is run."""

import os
from pathlib import Path
from typing import NoReturn

from gcsched.errors import InputError
from gcsched.formats.faults import Faults
from tuning.spaces.draft import at
from tuning.spaces.expressions import LineError, Node, parse, r_statements
from tuning.spaces.formulas import constant
from tuning.spaces.text import read_text

_ASSIGNMENTS = (Node("sign", "="), Node("sign", "<-"))
_JOINS = {"file.path": "/", "paste0": ""}
_UNSET = (Node("word", "NULL"), Node("word", "NA"))


class SettingsFile:
    """Values by name. It remembers which were asked for, so that the others can be named as not honoured."""

    def __init__(self, path: Path) -> None:
        self.file = path
        self.folder = Path(os.path.abspath(path.parent))  # noqa: PTH100
        self._values: dict[str, str | float] = {}
        self._lines: dict[str, int] = {}
        self._asked: set[str] = set()
        faults = Faults(str(path))
        for line, tokens in r_statements(read_text(path)):
            with at(faults, line):
                self._assign(line, tokens)
        faults.raise_if_any()

    def _assign(self, line: int, tokens: list[Node]) -> None:
        if len(tokens) < 2 or tokens[0].kind != "word" or tokens[1] not in _ASSIGNMENTS:
            raise LineError("expected `setting = value`; R code is not run")
        name = tokens[0].text
        try:
            if (tree := parse(tokens[2:])) in _UNSET:
                self._values.pop(name, None)
            else:
                self._values[name] = self._value(tree)
                self._lines[name] = line
        except LineError as error:
            raise LineError(f"{name} must be text in quotes or a number, as R code is not run ({error})") from None

    def _value(self, tree: Node) -> str | float:
        tree = self._resolved(tree)
        return tree.text if tree.kind == "text" else constant(tree)

    def _resolved(self, tree: Node) -> Node:
        """With the values of earlier settings, and with texts joined."""
        if tree.kind == "word" and tree.text in self._values:
            value = self._values[tree.text]
            return Node("text", value) if isinstance(value, str) else Node("number", repr(value))
        parts = tuple(map(self._resolved, tree.parts))
        if tree.text in _JOINS and parts and all(part.kind == "text" for part in parts):
            return Node("text", _JOINS[tree.text].join(part.text for part in parts))
        return tree._replace(parts=parts)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def is_on(self, name: str) -> bool:
        """Whether the setting is there, and neither empty nor 0."""
        self._asked.add(name)
        return self._values.get(name, "") not in ("", "0", 0)

    def text(self, name: str, default: str = "") -> str:
        """A setting in quotes."""
        self._asked.add(name)
        if not isinstance(value := self._values.get(name, default), str):
            self.refuse(name, "must be text in quotes")
        return value

    def number(self, name: str, default: float = 0.0, *, whole: bool = False, most: float = 1e15) -> float:
        """A setting from 0 to `most`."""
        self._asked.add(name)
        value = self._values.get(name, default)
        try:
            number = constant(Node("word", value or str(default))) if isinstance(value, str) else value
        except LineError:
            number = -1
        if not 0 <= number <= most or (whole and number % 1):
            kind = "whole number" if whole else "number"
            self.refuse(name, f"must be a {kind} from 0 to {most:g}, not {value!r}")
        return number

    def path(self, name: str, default: str = "") -> Path | None:
        """A file or a folder that must exist, from the scenario's own folder. None if the setting is empty."""
        if not (text := self.text(name, default)):
            return None
        if not os.path.exists(path := os.path.abspath(self.folder / os.path.expanduser(text))):  # noqa: PTH100, PTH110, PTH111
            setting = repr(text) if name in self else f"{text!r} by default"
            self.refuse(name, f"is {setting}, but there is no {path}")
        return Path(path)

    def refuse(self, name: str, cause: str) -> NoReturn:
        """Raise an error about one setting."""
        raise InputError(f"{self.place(name)}: {name} {cause}")

    def place(self, name: str) -> str:
        """The file, and the setting's line if it has one."""
        return f"{self.file}: line {self._lines[name]}" if name in self._lines else str(self.file)

    def unused(self) -> list[str]:
        """The settings that nobody has asked for, empty ones apart. A name with a dot in front is a variable."""
        given = (name for name, value in self._values.items() if value != "")
        return [name for name in given if name not in self._asked and not name.startswith(".")]
