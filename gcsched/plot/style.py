"""What the charts share: literal labels, and saving."""

from __future__ import annotations

import io
import warnings
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from gcsched.support.files import write_atomic
from gcsched.support.text import printable


def literal(text: str, width: int = 60) -> str:
    """A user's text as a label, where matplotlib would otherwise typeset what lies between dollar signs."""
    return printable(text, width).replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    """Write PNG or SVG atomically. In SVG the labels stay text, so a viewer's fonts cover every script."""
    kind = path.name.lower().rpartition(".")[2]
    data = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "gcsched"}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(data, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    write_atomic(path, data.getvalue())
