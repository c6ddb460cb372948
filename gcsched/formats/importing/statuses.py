"""What the words of a status column mean, in several languages."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Literal

from gcsched.formats.table import Cell
from gcsched.formats.text import fold, without_accents

State = Literal["open", "in progress", "done", "cancelled"]

YES = ("x", "y", "yes", "true", "1", "j", "ja", "wahr", "oui", "si", "sí", "sim", "tak", "✓", "✔")
NO = ("", "-", "0", "n", "no", "false", "nein", "falsch", "non", "nee", "nie", "não")

# Each pattern is matched without accents, letter case, spacing or punctuation. A word that order systems use in
# opposite senses, such as "confirmed" or "active", is in none: only the shop file can settle it.
_WORDS: dict[State, str] = {
    "cancelled": r"cancel|cancell?ed(by.*)?|cxl|void(ed)?|deleted|storno|storniert|abgesagt|geloscht|annulee?|"
    r"(anul|cancel)ad[oa]|annullat[oa]|geannuleerd|anulowan[aeoy]|makulerad|annulleret|zruseno|отменен.?|已?取消",
    "done": r"done|finished|completed?|closed(short)?|packed|shipped|d[ie]spatched|delivered|fulfilled|teco|clsd|"
    r"erledigt|fertig(gemeldet)?|abgeschlossen|beendet|geschlossen|(ge|ver)packt|versandt|versendet|geliefert|"
    r"(termin|achev|clotur|expedi|livr)ee?|finie?|faite?|(termin|complet|finaliz|cerr|envi|entreg)ad[oa]|hech[oa]|"
    r"concluid[oa]|(termin|complet)at[oa]|chius[oa]|evas[oa]|gereed|voltooid|afgerond|zakonczon[aeoy]|"
    r"(завершен|выполнен).?|已?完成|完了",
    "in progress": r"started|running|begun|ongoing|underway|wip|progress|packing|"
    r"(work)?in(progress|process|production|work|arbeit|bearbeitung|produktion|corso|lavorazione|uitvoering)|"
    r"part(ly|ial|ially)(done|completed?|finished|packed)?|begonnen|gestartet|angefangen|lauft|"
    r"en(cours|curso|proceso|progreso)|emandamento|iniciad[oa]|commencee?|gestart|bezig|wtrakcie|вработе|进行中",
    "open": r"open|new|planned|firm(planned)?|scheduled|queued|created|released|rel|crtd|waiting|todo|pending|backlog|"
    r"late|overdue|unfinished|incomplete|not(yet)?(done|started|finished|completed?|packed)|"
    r"offen|neu|geplant|angelegt|eroffnet|freigegeben|nichtbegonnen|ouverte?|nouveau|planifiee?|afaire|enattente|"
    r"abiert[oa]|nuev[oa]|pendi?ente|planificad[oa]|abert[oa]|apert[oa]|nuov[oa]|nieuw|gepland|otwart[aey]|"
    r"now[aey]|открыт.?|未开始",
}
# These words show that a column is a status, although they do not say what becomes of their lines.
_STOPPED = re.compile(
    r"(on|credit|quality|qa)?hold|blocked|suspended|paused|parked|stopped|rejected|scrapped|canc|canx|"
    r"gesperrt|unterbrochen|bloquee?|bloquead[oa]|bloccat[oa]|sospes[oa]|geblokkeerd|"
    r"(cancell?ed|cancellation|storniert|annulee?|(anul|cancel)ad[oa]|annullat[oa]).+"
)
_VAGUE = re.compile(r"(in)?active|draft|approved|confirmed|p?cnf|dlv|ready|assigned|toclose|borrador|confirmad[oa]")
_PATTERNS = {state: re.compile(words) for state, words in _WORDS.items()}


@lru_cache(maxsize=1 << 12)
def state_of(cell: Cell) -> State | None:
    """The state that a word stands for, or None if the word is not known."""
    if not isinstance(cell, str):
        return None
    word = _as_word(cell)
    return next((state for state, pattern in _PATTERNS.items() if pattern.fullmatch(word)), None)


def says_stopped(cell: Cell) -> bool:
    """Whether the cell speaks against making its line, as "on hold" and "cancelled, see mail" do."""
    return _STOPPED.fullmatch(_as_word(cell)) is not None


def is_status_word(cell: Cell) -> bool:
    """Whether order systems use the word as a status, in whatever sense."""
    return state_of(cell) is not None or says_stopped(cell) or _VAGUE.fullmatch(_as_word(cell)) is not None


def _as_word(cell: Cell) -> str:
    return fold(without_accents(str(cell)[:100]))


def is_yes(cell: Cell) -> bool:
    return _as_mark(cell) in YES


def is_no(cell: Cell) -> bool:
    return _as_mark(cell) in NO


def _as_mark(cell: Cell) -> str:
    return str(cell).casefold().removesuffix(".0")
