"""Markdown tables, printed a row at a time, and the ratio by which they compare tardiness."""

from gcsched.model.result import TARDINESS_OFFSET


def ratio(tardiness: float, base: float, offset: float = TARDINESS_OFFSET) -> float:
    return (tardiness + offset) / (base + offset)


def header(*names: str) -> None:
    row(*names)
    print("|---|" + "---:|" * (len(names) - 1))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
