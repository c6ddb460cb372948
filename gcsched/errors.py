"""The two failures that reach a user as a message rather than a traceback."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

MOST_FAULTS_SHOWN = 50


class InputError(Exception):
    """A file, a value or an option is wrong. Commands exit with status 2."""


class RunError(Exception):
    """The input was fine but the work could not be done. Commands exit with status 1."""


def list_faults(source: str, faults: Sequence[str]) -> str:
    """One message for all the faults of `source`."""
    if len(faults) == 1:
        return f"{source}: {faults[0]}"
    lines = [f"{source}: {len(faults)} faults", *(f"  {fault}" for fault in faults[:MOST_FAULTS_SHOWN])]
    if len(faults) > MOST_FAULTS_SHOWN:
        lines.append(f"  and {len(faults) - MOST_FAULTS_SHOWN} more")
    return "\n".join(lines)


def suggest(word: str, known: Iterable[str]) -> str:
    """A hint to append to a message about an unknown word: the near one, or else all of them."""
    known = list(known)
    near = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {near[0]!r}?" if near else f"expected one of {', '.join(known)}"
