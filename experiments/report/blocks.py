"""What a report is made of: sections of paragraphs, tables and charts."""

import io
import re
import warnings
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, NullFormatter, StrMethodFormatter

from portfolio.evaluation.comparison import CORRECTED, PRESOLVED, SELECTOR, SINGLE_BEST, VIRTUAL_BEST

PALETTE = ("#1d64b8", "#d9730d", "#1f8a5b", "#8e5bb5", "#c2415d", "#2a9bb0", "#8a6d3b", "#b3a014", "#64748b")
_FIXED_COLOURS = {
    SELECTOR: PALETTE[0],
    SINGLE_BEST: PALETTE[1],
    PRESOLVED: "#e8a968",
    VIRTUAL_BEST: PALETTE[2],
    CORRECTED: "#6fb894",
    "tuned incumbent": PALETTE[3],
    "paramils": PALETTE[4],
    "tabu": PALETTE[6],
    "default": PALETTE[5],
}
_INK = "#334155"
_RULE = "#cbd5e1"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": _INK,
    "font.size": 9.5,
    "font.family": "sans-serif",
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _RULE,
    "axes.labelcolor": _INK,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8edf3",
    "xtick.color": _RULE,
    "ytick.color": _RULE,
    "xtick.labelcolor": _INK,
    "ytick.labelcolor": _INK,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
}
_NUMERIC = re.compile(r"[-+−<≥≤ ]*[\d.,]+(e[-+]?\d+)? ?(%|s|ms|×)?( (to|of) .*)?|[–-]?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Table:
    """Cells that are already formatted."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    def numeric_columns(self) -> set[int]:
        """The columns after the first that hold only numbers, and so align right."""
        columns = enumerate(zip(*self.rows, strict=True))
        return {index for index, cells in columns if index and all(_NUMERIC.fullmatch(str(cell)) for cell in cells)}


@dataclass(frozen=True)
class Chart:
    """An inline SVG drawing. Make one with `chart`, as the page trusts `svg` to be escaped."""

    svg: str
    caption: str


class Code(str):
    """A paragraph that is a command."""


@dataclass(frozen=True)
class Section:
    """A heading and what follows it. A string is a paragraph of plain text."""

    title: str
    blocks: Sequence[str | Table | Chart]


def colour(label: str) -> str:
    """The colour that stands for `label` throughout a report."""
    return _FIXED_COLOURS.get(label) or PALETTE[3 + zlib.crc32(ascii(label).encode()) % (len(PALETTE) - 3)]


def chart(draw: Callable[[Axes], object], caption: str, *, width: float = 8.6, height: float = 3.4) -> Chart:
    """Call `draw` on axes in the report's style. Text is drawn as it is given, never as mathematics."""
    salt = f"{zlib.crc32(ascii(caption).encode()):x}"
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": salt}), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(figure.add_subplot())
        for axes in figure.axes:
            _plain_log_ticks(axes)
        for text in figure.findobj(Text):
            text.set_text(_NOT_IN_XML.sub("\ufffd", text.get_text()))
        drawing = io.StringIO()
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = drawing.getvalue()
    # In a page, the prolog and the namespaces are needless, group ids would repeat, and a style sheet would leak.
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)
    return Chart(re.sub(r'<g id="[^"]*"', "<g", svg), caption)


def _plain_log_ticks(axes: Axes) -> None:
    """Matplotlib labels logarithmic axes in mathematical notation, which is switched off here."""
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatter):
            low, high = sorted(axis.get_view_interval())
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(StrMethodFormatter("{x:g}") if 0 < high < 8 * low else NullFormatter())
