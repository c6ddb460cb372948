"""What a column's heading and cells look like, in several languages."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from gcsched.formats.headings import HEADINGS, Headings, words_of
from gcsched.formats.importing.cells import is_below_zero, is_numeric
from gcsched.formats.importing.numeric_times import Numbers, to_moment
from gcsched.formats.numbers import Notation
from gcsched.formats.table import Cell, Column
from gcsched.formats.text import fold, without_accents
from gcsched.formats.times import Moment, apparent_date_order, moment_of, parse_length, parse_moment

# Parts of headings without accents, best first. One of up to four letters must be a whole word.
LINE_WORDS = "job position pos posnr line lines ligne linea riga regel zeile pozycj linha"
WORDS = {
    "order": "order auftrag commande pedido ordine ordre zamowien zlecen objednav vbeln bestell lieferung lieferschein "
    "delivery shipment invoice rechnung factur beleg document pallet palette cde so po wo заказ 订单",
    "job": f"{LINE_WORDS} item",
    "due": "due deadline cutoff fallig echeance scadenza vencim limite termin depart abfahrt truck liefer lfdat lfuhr "
    "deliver livraison entrega consegna lever dostaw ship versand expedi dispatch salida promis required verlad срок",
    "release": "release ready freigabe bereit earliest fruhest availab disponib verfugbar liberac vrijgave rilascio",
    "duration": "duration dauer duree duracion duracao durata duur runtime laufzeit bearbeitung processing packzeit "
    "aufwand effort",
    "pieces": "pieces quantit qty menge anzahl stuck qte cantidad quantidade aantal antal ilosc pcs units unidades "
    "lfimg kwmeng colis piezas pezzi mnozstvi количество 数量",
    "weight": "priorit prio penalty",
    "article": "article artikel articulo articolo artigo sku stockcode material matnr produ towar",
}
TIME_WORDS = "time zeit uhr lfuhr heure hora ora tijd tid godzina czas cutoff abfahrt depart"
_DATE_WORDS = "date datum fecha data day tag jour lfdat termin"
_GLUED = re.compile(r"(.{2,}?)(?:date|time|datetime|dt|no|nr|num|number|id)")  # As in "duedate" and "shipdt".
_SAMPLE = 300

FAMILIAR = Headings({name: [*HEADINGS.get(name, ()), *words.split()] for name, words in WORDS.items()})
"""Enough to tell the header from a title, and the sheet of jobs from the others."""


@dataclass(eq=False)
class Profile:
    """A column with its cells."""

    column: Column
    cells: list[Cell]

    @cached_property
    def values(self) -> list[Cell]:
        return [cell for cell in dict.fromkeys(self.cells) if cell != ""]

    @cached_property
    def key(self) -> str:
        """The heading without accents, letter case, spacing or punctuation."""
        return fold(without_accents(self.column.heading[:200]))

    def says(self, words: str) -> bool:
        return self.rank(words) is not None

    def rank(self, words: str) -> int | None:
        """The position of the first of `words` that the heading has."""
        own = words_of(without_accents(self.column.heading))
        own += [found[1] for word in own if (found := _GLUED.fullmatch(word))]
        has = (word in own or (word in self.key and (len(word) > 4 or not word.isascii())) for word in words.split())
        return next((position for position, found in enumerate(has) if found), None)

    @cached_property
    def _date_order(self) -> str | None:
        return apparent_date_order(cell for cell in self.values if isinstance(cell, str))

    @cached_property
    def moments(self) -> dict[Cell, Moment]:
        """What the cells say, if most of them are plainly dates or times."""
        numbers = Numbers(self.values[:_SAMPLE], Notation(apparent="."))
        says_date = self.rank(_DATE_WORDS) is not None or self.column.heading.lower().endswith("date")
        is_stamp = numbers.are_stamps() and self.rank(WORDS["order"]) is None
        form = numbers.form_of_dates() if says_date or is_stamp else None
        moments: dict[Cell, Moment] = {}
        for count, cell in enumerate(self.values):
            with suppress(ValueError):
                if isinstance(cell, dt.time | dt.timedelta | dt.date):
                    moments[cell] = moment_of(cell)
                elif isinstance(cell, str) and not is_numeric(cell):
                    moments[cell] = parse_moment(cell, self._date_order or "dmy")
                elif form:
                    moments[cell] = to_moment(float(str(cell)), form)
            if count == _SAMPLE and not moments:
                break
        return moments if 2 * len(moments) > len(self.values) else {}

    @property
    def needs_date_order(self) -> bool:
        dates = (re.match(r"(\d\d?)[-/](\d\d?)[-/]", cell) for cell in self.moments if isinstance(cell, str))
        return self._date_order is None and any(int(date[1]) != int(date[2]) for date in dates if date)

    @cached_property
    def kind(self) -> str:
        """One of "date", "dated", "clock", "number", "length" and "text"."""
        if self.moments:
            dated = [moment for moment in self.moments.values() if moment.kind in ("date", "dated")]
            return "clock" if not dated else "dated" if any(moment.seconds for moment in dated) else "date"
        sample = self.values[:_SAMPLE]
        if 2 * sum(map(is_numeric, sample)) > len(sample):
            return "number"
        return "length" if 2 * sum(map(_is_length, sample)) > len(sample) else "text"

    @property
    def says_due(self) -> bool:
        return self.rank(WORDS["due"]) is not None

    @property
    def has_returns(self) -> bool:
        return any(map(is_below_zero, self.values))


def _is_length(cell: Cell) -> bool:
    with suppress(ValueError):
        return isinstance(cell, str) and parse_length(cell, "minutes", "") >= 0
    return False
