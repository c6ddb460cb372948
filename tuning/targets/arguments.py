"""A configuration as words on a command line, with each value spelled as its space file has it."""

import json
import shlex
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from gcsched.config import Config


class Spelling:
    """Reads the space's JSON itself, so that a worker need not load ConfigSpace."""

    def __init__(self, space_json: str) -> None:
        self._entries = {entry["name"]: entry for entry in json.loads(space_json)["hyperparameters"]}
        self.names = sorted(self._entries, key=lambda name: (self._meta(name).get("place", 0), name))

    def _meta(self, name: str) -> dict[str, Any]:
        return self._entries.get(name, {}).get("meta") or {}

    def _listed(self, name: str) -> list[Any]:
        entry = self._entries.get(name, {})
        return list(entry.get("choices") or entry.get("sequence") or ([entry["value"]] if "value" in entry else []))

    def value(self, name: str, value: Any) -> Any:
        """Return the value as the space lists it, because numpy turns the 4 of [2.5, 4] into 4.0."""
        return next((listed for listed in self._listed(name) if listed == value), value)

    def text(self, name: str, value: Any) -> str:
        """Return a value as a program gets it. For irace's runner, a number has no exponent."""
        meta = self._meta(name)
        listed = self._listed(name)
        if "spelled" in meta and value in listed:
            return str(meta["spelled"][listed.index(value)])
        if "switch" in meta and isinstance(value, float):
            value = round(value, meta["digits"]) + 0.0 if "digits" in meta else value
            return f"{Decimal(f'{value:.15g}'):f}"
        return str(self.value(name, value))

    def words(self, config: Config, without: Collection[str] = (), *, joined: bool = False) -> list[str]:
        """`--name value` or `--name=value` for each parameter; or irace's switch and value, split into words."""
        words = []
        for name in (name for name in dict.fromkeys([*self.names, *config]) if name in config and name not in without):
            text = self.text(name, config[name])
            switch = self._meta(name).get("switch")
            own = [f"--{name}={text}"] if joined else [f"--{name}", text]
            words += own if switch is None else split_words(switch + text)
        return words


def split_words(text: str) -> list[str]:
    """Quotes keep words together, unless one is never closed."""
    try:
        return shlex.split(text)
    except ValueError:
        return text.split()
