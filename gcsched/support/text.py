"""Users' text on its way out: it must stay text in a terminal, a picture and a spreadsheet."""

from typing import TextIO


def printable(text: str, width: int = 80) -> str:
    """A user's text on one short line, with nothing that a terminal or an SVG file would act on or choke on."""
    text = text if len(text) <= width else text[: width - 1] + "…"
    return "".join(char if char.isprintable() else " " if char.isspace() else "\ufffd" for char in text)


def counted(number: int, noun: str) -> str:
    """As in "1 seed" and "2 seeds"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def print_lines(text: str, file: TextIO | None = None) -> None:
    """Print whole lines that may hold names or a solver's messages."""
    print(*(printable(line, len(line)) for line in text.split("\n")), sep="\n", file=file, flush=True)


def as_cell(text: str) -> str:
    """CSV has no types; a leading apostrophe is what stops a spreadsheet from running text as a formula."""
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@")) else text
