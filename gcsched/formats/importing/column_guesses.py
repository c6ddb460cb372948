"""Guessing what a table's columns hold, from their headings in several languages and from their cells."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from gcsched.formats.headings import HEADINGS, Headings, length_unit, words_of
from gcsched.formats.importing.cells import is_below_zero, is_numeric
from gcsched.formats.importing.columns import CANCELLED, is_date, is_status, progress_in
from gcsched.formats.importing.numeric_times import Numbers, to_moment
from gcsched.formats.numbers import Notation
from gcsched.formats.table import Cell, Column
from gcsched.formats.text import fold
from gcsched.formats.times import Moment, apparent_date_order, moment_of, parse_length, parse_moment

# Parts of headings without accents, best first. One of up to four letters must be a whole word.
_LINE_WORDS = "job position pos posnr line lines ligne linea riga regel zeile pozycj linha"
_WORDS = {
    "order": "order auftrag commande pedido ordine ordre zamowien zlecen objednav vbeln bestell lieferung lieferschein "
    "delivery shipment invoice rechnung factur beleg document pallet palette cde so po wo заказ 订单",
    "job": f"{_LINE_WORDS} item",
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
_TIME_WORDS = "time zeit uhr lfuhr heure hora ora tijd tid godzina czas cutoff abfahrt depart"
_DATE_WORDS = "date datum fecha data day tag jour lfdat termin"
_NOT_WORK = f"{_WORDS['due']} {_WORDS['release']} lead leadtime transit shelf vorlauf delai"
_EACH = r"(?i)\b(per|pro|je|par|por)\b|/ ?(pc|piece|st|unit)"
_GLUED = re.compile(r"(.{2,}?)(?:date|time|datetime|dt|no|nr|num|number|id)")  # As in "duedate" and "shipdt".
_SAMPLE = 300

FAMILIAR = Headings({name: [*HEADINGS.get(name, ()), *words.split()] for name, words in _WORDS.items()})
"""Enough to tell the header from a title, and the sheet of jobs from the others."""


@dataclass(eq=False)
class Profile:
    """A column and the cells of its first rows."""

    column: Column
    cells: list[Cell]

    @cached_property
    def values(self) -> list[Cell]:
        return [cell for cell in dict.fromkeys(self.cells) if cell != ""]

    def rank(self, words: str) -> int | None:
        """The position of the first of `words` that the heading has."""
        plain = "".join(c for c in unicodedata.normalize("NFKD", self.column.heading) if not unicodedata.combining(c))
        own, whole = words_of(plain), fold(plain)
        own += [found[1] for word in own if (found := _GLUED.fullmatch(word))]
        has = (word in own or (word in whole and (len(word) > 4 or not word.isascii())) for word in words.split())
        return next((position for position, found in enumerate(has) if found), None)

    @cached_property
    def _date_order(self) -> str | None:
        return apparent_date_order(cell for cell in self.values if isinstance(cell, str))

    @cached_property
    def moments(self) -> dict[Cell, Moment]:
        """What the cells say, if most of them are plainly dates or times."""
        numbers = Numbers(self.values[:_SAMPLE], Notation(apparent="."))
        says_date = self.rank(_DATE_WORDS) is not None or self.column.heading.lower().endswith("date")
        is_stamp = numbers.are_stamps() and self.rank(_WORDS["order"]) is None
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
        return self.rank(_WORDS["due"]) is not None

    @property
    def has_returns(self) -> bool:
        return any(map(is_below_zero, self.values))

    @property
    def cancelled(self) -> list[str]:
        words = self.values if is_status(self.column.heading) else ()
        return [cell for cell in words if isinstance(cell, str) and CANCELLED.fullmatch(cell)]


def _is_length(cell: Cell) -> bool:
    with suppress(ValueError):
        return isinstance(cell, str) and parse_length(cell, "minutes", "") >= 0
    return False


def guess_columns(profiles: Sequence[Profile]) -> dict[str, list[Profile]]:
    """For each kind of column that was recognised, the one that holds it, or a date and a time."""
    picker = _Picker(profiles)
    for name, headings in HEADINGS.items():
        picker.take(
            name, [p for p in picker.free if fold(p.column.heading) in map(fold, headings[:2]) and p.kind != "clock"]
        )
    picker.take("done", [p for p in picker.free if progress_in(p.column.heading) == "done"])
    picker.take_work()
    for name in ("pieces_done", "pieces_left") if "pieces" in picker.found else ():
        picker.take(name, [p for p in picker.free if progress_in(p.column.heading) == name])
    picker.take_times()
    picker.take_labels()
    return picker.found


class _Picker:
    """Gives each column at most one meaning. The surer guesses come first."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.free = [profile for profile in profiles if profile.values]
        self.found: dict[str, list[Profile]] = {}

    def take(self, name: str, candidates: Sequence[Profile]) -> None:
        if candidates and name not in self.found:
            self.found[name] = [candidates[0]]
            self.free.remove(candidates[0])

    def of_kind(self, *kinds: str) -> list[Profile]:
        return [profile for kind in kinds for profile in self.free if profile.kind == kind]

    def named(self, words: str, *kinds: str) -> list[Profile]:
        ranked = [(rank, profile) for profile in self.of_kind(*kinds) if (rank := profile.rank(words)) is not None]
        return [profile for _, profile in sorted(ranked, key=lambda pair: pair[0])]

    def take_work(self) -> None:
        with_unit = [p for p in self.of_kind("number") if length_unit(p.column.heading) and p.rank(_NOT_WORK) is None]
        self.take("seconds_per_piece", [p for p in with_unit if re.search(_EACH, p.column.heading)])
        self.take("duration", self.named(_WORDS["duration"], "number", "length", "clock"))
        # "Hora" or "Heure" alone is a time of day, and "Days" a term of payment.
        lengths = [p for p in with_unit if p in self.free and length_unit(p.column.heading) != "days"]
        self.take("duration", [p for p in lengths if fold(p.column.heading) not in _TIME_WORDS.split()])
        self.take("duration", self.of_kind("length"))
        counts = self.named(_WORDS["pieces"], "number")
        self.take("pieces", sorted(counts, key=lambda profile: progress_in(profile.column.heading) is not None))

    def take_times(self) -> None:
        for name in ("release", "due"):
            self.take(name, self.named(_WORDS[name], "dated", "date") or self.named(_WORDS[name], "clock"))
        # Of the times that no heading explains, one of ordering or invoicing is the least likely to be due.
        unnamed = sorted(self.of_kind("dated", "clock", "date"), key=lambda p: p.rank(_WORDS["order"]) is not None)
        self.take("due", unnamed)
        for name in ("release", "due"):
            if [profile.kind for profile in self.found.get(name, ())] == ["date"]:
                times = self.named(_WORDS[name], "clock")
                times += self.of_kind("clock") + self.named(_TIME_WORDS, "number") if name == "due" else []
                self.take("time", times)
                self.found[name] += self.found.pop("time", [])
        dates = sorted(self.of_kind("date", "dated"), key=lambda p: p.rank(_WORDS["order"]) is not None)
        has_dates = any(profile.kind in ("date", "dated") for profile in self.found.get("due", ()))
        self.take("date", [profile for profile in dates if not has_dates or is_date(profile.column.heading)])
        self.take("due", self.named(_WORDS["due"].partition(" liefer")[0], "number"))
        if "pieces" not in self.found:
            self.take("duration", self.named("time zeit temps tiempo tempo czas tijd", "number"))

    def take_labels(self) -> None:
        self.take("weight", self.named(_WORDS["weight"], "number"))
        orders = self.named(_WORDS["order"], "text", "number")
        self.take("order", sorted(orders, key=lambda profile: profile.rank(_LINE_WORDS) is not None))
        self.take("article", self.named(_WORDS["article"], "text", "number"))
        keys = [profile.cells for name in ("order", "due", "date") for profile in self.found.get(name, ())]

        def is_unique(profile: Profile) -> bool:
            lines = [line for line in zip(profile.cells, *keys, strict=True) if "" not in line]
            return len(set(lines)) == len(lines)

        self.take("job", list(filter(is_unique, self.named(_WORDS["job"], "number", "text"))))
        self.take("article", self.named("item", "text", "number"))
