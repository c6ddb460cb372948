"""The base of every algorithm's validated parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from gcsched.errors import InputError, suggest


def number(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


def choice(default: str, options: Sequence[str]) -> Any:
    return field(default=default, metadata={"options": options})


@dataclass(frozen=True)
class Parameters:
    """Checks each field against its range or options, and casts it to its plain Python type."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            value = getattr(self, spec.name)
            if "options" in spec.metadata:
                plain: object = str(value).lower()
                if plain not in spec.metadata["options"]:
                    raise InputError(
                        f"{spec.name} cannot be {value!r}; {suggest(str(value), spec.metadata['options'])}"
                    )
            else:
                low, high = spec.metadata["range"]
                in_range = isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high
                if not in_range or (spec.type is int and value != int(value)):
                    kind = "a whole number" if spec.type is int else "a number"
                    raise InputError(f"{spec.name} must be {kind} from {low:g} to {high:g}, not {value!r}")
                plain = int(value) if spec.type is int else float(value)
            object.__setattr__(self, spec.name, plain)

    def unused(self) -> set[str]:
        """The fields that a configuration leaves out, because they change nothing."""
        return set()

    def helpers(self) -> tuple[str, ...]:
        """The other algorithms that a run calls, so that their versions decide its result too."""
        return ()
