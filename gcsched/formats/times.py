"""Clock times, date-times and lengths of time, as people and spreadsheets write them."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Literal, NamedTuple

from gcsched.formats.document import to_number
from gcsched.formats.faults import show
from gcsched.formats.numbers import is_number

HOUR = 3600
DAY = 24 * HOUR
UNITS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": HOUR, "days": DAY}
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "milliseconds": "ms msec millis millisecond milliseconds millisekunden",
        "seconds": "s sec secs second seconds sek sekunden sekunder sekundy secondes seconden secondi seg segundos 秒",
        "minutes": "m min mins minute minutes mn minuten minuter minutter minutos minuti minuty мин минуты 分 分钟",
        "hours": "h hr hrs hour hours std stunde stunden heure heures horas ore uur uren timmar godz godziny 小时",
        "days": "d day days tage jours dias días giorni dagen",
    }.items()
    for word in words.split()
}
CLOCK_DIGITS = ("hhmm", "hhmmss", "h.mm")  # Clock times that are written as numbers.
DATE_ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_CLOCK = (
    r"(?P<hour>\d{1,3})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?| ?h ?(?P<french>\d\d)|(?= ?[ap]))"
    r"(?: ?(?P<half>[ap])\.? ?m\.?| ?(?:h|uhr))?"
)
_CLOCK_ONLY = re.compile(_CLOCK + r"(?: ?\(?(?P<days>\+\d{1,3}) ?(?:d|days?)?\)?)?")
_ZONE = r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)?"
_DATED = re.compile(r"(?P<date>.{6,}?)(?:t|,? |,? at )" + _CLOCK + _ZONE)
_DATED_DIGITS = re.compile(r"(\d{8}|[-./\d]{10}(?=[-t ]))[-t _](\d\d)\.?(\d\d)(?:\.?(\d\d(?:\.\d+)?))?(\D.*)?")
_COMPACT_DATE = re.compile(r"(\d{4})()(\d\d)(\d\d)")
_ISO_LENGTH = re.compile(r"p(?:(\d+)d)?t(?=\d)(?:(\d+)h)?(?:(\d+)m)?(?:(\d+(?:\.\d+)?)s)?")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})")
_NAMED_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?(?:(\d{1,2})[-. ]{1,2}([a-z]{3,9})|([a-z]{3,9})\.? (\d{1,2}))[-,. ]{1,2}(\d{4}|\d\d)"
)
_LENGTH = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d_]+)\.? ?")
_MAX_LENGTH = 64


class Moment(NamedTuple):
    """A time as it was written, before it is placed in the working day.

    A "clock" time recurs every day, a "dated" one lies on `date`, and an "offset" already counts from the
    midnight that begins the plan's day. A "date" has no time of day yet. `zone` is an offset such as "+0100", and
    `again` marks the second pass through the hour that is repeated when clocks go back.
    """

    kind: Literal["clock", "dated", "offset", "date"]
    seconds: float
    date: dt.date = dt.date.min
    zone: str = ""
    again: bool = False


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:_MAX_LENGTH]).lower().split())


def moment_of(value: dt.time | dt.timedelta | dt.date) -> Moment:
    """The moment that a typed value of a workbook or of TOML stands for."""
    if isinstance(value, dt.timedelta):
        return _from_midnight(round(value.total_seconds(), 3))
    if not isinstance(value, dt.time | dt.datetime):
        return Moment("date", 0, value)
    seconds = round(value.hour * HOUR + value.minute * 60 + value.second + value.microsecond / 1e6, 3)
    if isinstance(value, dt.time):
        return Moment("clock", seconds)
    return Moment("dated", seconds, value.date())


def _from_midnight(seconds: float) -> Moment:
    return Moment("clock" if 0 <= seconds < DAY else "offset", seconds)


def parse_moment(cell: str, date_order: str | None = None) -> Moment:
    """Read `6:20`, `2:00 PM`, `25:30`, `01:30 +1`, a date, or both. Raises ValueError with the cause."""
    text = _plain(cell)
    if found := _DATED_DIGITS.fullmatch(text):
        text = f"{found[1]} {found[2]}:{found[3]}:{found[4] or '00'}{found[5] or ''}"
    if found := _CLOCK_ONLY.fullmatch(text):
        seconds = _clock_seconds(found, cell)
        return Moment("offset", seconds + int(found["days"]) * DAY) if found["days"] else _from_midnight(seconds)
    if found := _DATED.fullmatch(text):
        zone = found["zone"] or ""
        zone = "+0000" if zone.isalpha() else zone and zone.lstrip("utcgm").replace(":", "").ljust(5, "0")
        return Moment("dated", _clock_seconds(found, cell), _date_in(cell, found["date"], date_order), zone)
    if _NUMERIC_DATE.fullmatch(text) or _NAMED_DATE.fullmatch(text) or _COMPACT_DATE.fullmatch(text):
        return Moment("date", 0, _date_in(cell, text, date_order))
    if _ISO_LENGTH.fullmatch(text):
        return _from_midnight(parse_length(text, None, ""))
    raise ValueError(f"{show(cell)} is not a time; write seconds, 06:20, 2:00 PM or 2026-03-04 06:20")


def to_moment(value: object, date_order: str | None = None) -> Moment:
    """A time that the user states, in a file or as an option. A bare number is seconds."""
    if isinstance(value, dt.time | dt.date):
        return moment_of(value)
    if isinstance(value, str) and not is_number(value.strip()):
        return parse_moment(value, date_order)
    return Moment("offset", to_number(value))


def _clock_seconds(found: re.Match[str], cell: str) -> float:
    hour, minute = int(found["hour"]), int(found["minute"] or found["french"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (found["half"] and hour > 12):
        raise ValueError(f"{show(cell)} is not a time of day")
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    return round(hour * HOUR + minute * 60 + second, 3)


def _date_in(cell: str, text: str, order: str | None) -> dt.date:
    try:
        return _parse_date(text, order)
    except ValueError as error:
        raise ValueError(f"{show(cell)} {error}") from None


@lru_cache(maxsize=1 << 12)
def _parse_date(text: str, order: str | None) -> dt.date:
    if found := _NUMERIC_DATE.fullmatch(text) or _COMPACT_DATE.fullmatch(text):
        order = "ymd" if len(found[1]) == 4 else order or _evident_order(found)
        if order is None and int(found[1]) != int(found[3]):
            raise ValueError(
                "could have the day or the month first; "
                'set date_order = "dmy" or date_order = "mdy" under [table] in the shop file'
            )
        parts = dict(zip(order or "dmy", map(int, found.group(1, 3, 4)), strict=True))
    elif (found := _NAMED_DATE.fullmatch(text)) and (found[2] or found[3]) in _MONTHS:
        parts = {"d": int(found[1] or found[4]), "m": _MONTHS[found[2] or found[3]], "y": int(found[5])}
    else:
        raise ValueError("is not a date and time; write it as 2026-03-04 06:20")
    try:
        return dt.date(parts["y"] + (2000 if parts["y"] < 100 else 0), parts["m"], parts["d"])
    except ValueError:
        raise ValueError("is not a date" + (f' in date_order "{order}"' if order else "")) from None


def _evident_order(date: re.Match[str]) -> str | None:
    if len(date[1]) == 4:
        return None
    if date[2] == "." or int(date[1]) > 12:  # No country writes dots with the month first.
        return "dmy"
    return "mdy" if int(date[3]) > 12 else None


def apparent_date_order(cells: Iterable[str]) -> str | None:
    """The order of day and month, if some of the dates allow only one and the others do not contradict it."""
    dates = (_NUMERIC_DATE.match(_plain(start)) for start in {cell[:12] for cell in cells})
    orders = {_evident_order(date) for date in dates if date} - {None}
    return orders.pop() if len(orders) == 1 else None


def parse_length(cell: str, unit: str | None, remedy: str) -> float:
    """The seconds in `0:05:40`, `90 s` or `1h 30min`. `unit` says whether `5:40` counts hours or minutes."""
    text = _plain(cell)
    if found := _LENGTH.fullmatch(text):
        first, second = int(found[1]), int(found[2])
        if found[3]:
            return first * HOUR + second * 60 + float(found[3].replace(",", "."))
        if unit not in ("hours", "h:mm", "minutes", "m:ss"):
            raise ValueError(f"{show(cell)} could be hours or minutes; {remedy}")
        return (first * 60 + second) * (60 if unit in ("hours", "h:mm") else 1)
    if found := _ISO_LENGTH.fullmatch(text):
        return sum(float(part or 0) * size for part, size in zip(found.groups(), (DAY, HOUR, 60, 1), strict=True))
    amounts = _AMOUNT.findall(text)
    if not amounts or _AMOUNT.sub("", text) or any(word not in UNIT_WORDS for _, word in amounts):
        raise ValueError(f"{show(cell)} is not a number, nor a length of time such as 0:05:40 or 5min")
    if re.search(r"(?<!\d)[1-9]\d{0,2}[.,]\d{3}(?!\d)", text):
        raise ValueError(f"{show(cell)} could hold a decimal or a thousands separator; write it without a unit")
    return sum(float(amount.replace(",", ".")) * UNITS[UNIT_WORDS[word]] for amount, word in amounts)


def to_date(value: object) -> dt.date:
    """A date that the user states, in a file or as an option."""
    if re.search(r"\d{4}", text := str(value)):
        with suppress(ValueError):
            return _parse_date(_plain(text), None)
    raise ValueError(f"expected a date such as 2026-03-04, not {show(value)}")


def format_clock(seconds: float, *, with_seconds: bool = True) -> str:
    """`06:20:00`, or `00:20:00 +1` on the day after the plan's."""
    days, rest = divmod(round(seconds), DAY)
    text = f"{rest // HOUR:02}:{rest // 60 % 60:02}" + (f":{rest % 60:02}" if with_seconds else "")
    return f"{text} {days:+}" if days else text


def round_length(seconds: float) -> float:
    """Return the seconds that `format_length` shows."""
    if abs(seconds) < 59.9995:
        return round(seconds, 3)
    return round(seconds) if round(seconds) < HOUR else 60 * round(seconds / 60)


def format_length(seconds: float) -> str:
    """A length of time in its two largest units, such as `3 h 05 min`. Hours are not folded into days."""
    if abs(seconds) < 59.9995:
        return f"{round(seconds, 3):g} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest:02} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes:02} min"
