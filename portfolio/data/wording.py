"""The words in which a report speaks of one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Wording:
    """What the reader calls things. The defaults suit any table of costs.

    Attributes:
        instance: The noun for one instance, such as "model" or "day". Its plural ends in "s".
        cost: The noun for what a study of quality minimises, such as "tardiness", if that is known.
        default: Words for the baseline "default", where the scenario has no title for it.
        solvers: The number of solvers among whose defaults that baseline is the best.
        options: By algorithm, a sentence that says which of its solver's options to set.
    """

    instance: str = "instance"
    cost: str | None = None
    default: str = "the default settings"
    solvers: int = 1
    options: Mapping[str, str] = field(default_factory=dict)
