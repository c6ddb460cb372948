"""A plan counts the seconds that really pass from its midnight. The clock on the wall may jump for daylight saving."""

from __future__ import annotations

import datetime as dt
from bisect import bisect_left
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

_STEP = 10 * 86_400  # No clock changes twice within it.
_REACH = 40 * _STEP  # Further from the plan's day than this, clock changes are not followed.


def find_zone(name: object) -> ZoneInfo:
    """The time zone of this name. Raises ValueError with the cause."""
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        zones = {key.lower(): zone for zone in sorted(available_timezones()) for key in (zone, zone.split("/")[-1])}
        near = get_close_matches(str(name)[:60].lower(), zones, n=1, cutoff=0.8)
        hint = f"did you mean {zones[near[0]]!r}?" if near else "examples are 'Europe/Berlin' and 'America/Chicago'"
        raise ValueError(f"{name!r:.60} is not a time zone; {hint}") from None


def computers_zone() -> str | None:
    """The name of this computer's time zone, or None if it has none by name."""
    from tzlocal import get_localzone_name

    try:
        return find_zone(get_localzone_name()).key
    except (KeyError, ValueError, OSError):
        return None


def is_utc(zone: str | None) -> bool:
    """A server or a container is set to UTC wherever it stands, so this zone says nothing about the shop's."""
    return zone is None or zone.removeprefix("Etc/") in ("UTC", "UCT", "GMT", "Universal", "Zulu")


class WallClock:
    """The wall clock around one date. Without a date and a time zone it never jumps."""

    def __init__(self, date: dt.date | None, timezone: str | None) -> None:
        self.changes: list[tuple[int, int]] = []
        """In order: from which second on the wall clock is ahead of the plan's count, and by how much."""
        if date is None or timezone is None or not 3 <= date.year <= 9997:
            return
        zone = find_zone(timezone)
        midnight = dt.datetime.combine(date, dt.time(), zone).astimezone(dt.UTC)

        def ahead(seconds: int) -> int:
            wall = (midnight + dt.timedelta(seconds=seconds)).astimezone(zone).replace(tzinfo=None)
            return round((wall - dt.datetime.combine(date, dt.time())).total_seconds()) - seconds

        def next_change(start: int, was: int) -> int:
            return start + bisect_left(range(start, start + _STEP), True, key=lambda seconds: ahead(seconds) != was)

        self.changes.append((-_REACH, ahead(-_REACH)))
        for start in range(-_REACH, _REACH, _STEP):
            if (then := ahead(start + _STEP)) != self.changes[-1][1]:
                self.changes.append((next_change(start, self.changes[-1][1]), then))

    def jumps_between(self, start: float, end: float) -> bool:
        return any(start < second <= end for second, _ in self.changes[1:])

    def wall(self, seconds: float) -> float:
        """What the clock shows after `seconds`, as seconds from the plan's midnight."""
        return seconds + next((ahead for start, ahead in reversed(self.changes) if start <= seconds), 0)

    def elapsed(self, wall: float, *, again: bool = False) -> float:
        """When the clock first shows `wall`, or shows it `again` after going back. A skipped time is the jump's."""
        seconds, before = wall, 0
        for start, ahead in self.changes:
            if wall < start + (ahead if again else before):
                break
            seconds, before = max(wall - ahead, start), ahead
        return seconds
