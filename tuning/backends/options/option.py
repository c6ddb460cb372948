"""The parts that a ready-made solver's space is made of."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Option(NamedTuple):
    """An option's default, and the values to try. Numbers are given in order, unless they only name `choices`."""

    default: Any
    values: Sequence[Any] = (False, True)
    choices: bool = False


ON = Option(True)
OFF = Option(False)
