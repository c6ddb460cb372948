"""Guessing what a table's columns hold, from their headings in several languages and from their cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from gcsched.formats.headings import HEADINGS
from gcsched.formats.importing.column_roles import Role, is_plain_machine, is_plain_status, role_of
from gcsched.formats.importing.columns import is_date, progress_in
from gcsched.formats.importing.profiles import LINE_WORDS, TIME_WORDS, WORDS, Profile
from gcsched.formats.text import fold

ACTUAL = "actual real reel reelle ist istzeit istdauer effective effettiv spent booked logged elapsed"
"""Words for the time that a line took, which is not the time to plan."""
CYCLE = "cycle takt taktzeit zyklus ciclo stuckzeit"
"""Words for the time of one piece, or of a few that are made at once."""
_PLANNED = "expected planned plan estimated est standard soll sollzeit vorgabe prevu previst geplant total run"
_EACH = r"(?i)\b(per|pro|je|par|por|each)\b|/ ?(pc|piece|st|unit|ea)"
_TIMES = ("dated", "date", "clock")


class Guesses(NamedTuple):
    """By the kind of column."""

    found: dict[str, list[Profile]]
    """The column that holds it, or a date and a time."""
    rivals: dict[str, list[Profile]]
    """The columns that could hold it too, and are not read."""


def guess_columns(profiles: Sequence[Profile]) -> Guesses:
    picker = _Picker(profiles)
    for name, headings in HEADINGS.items():
        picker.take(
            name, [p for p in picker.free if fold(p.column.heading) in map(fold, headings[:2]) and p.kind != "clock"]
        )
    picker.take("done", [p for p in picker.free if progress_in(p.column.heading) == "done"])
    picker.take("status", list(filter(is_plain_status, picker.free)))
    picker.take("machines", list(filter(is_plain_machine, picker.free)))
    picker.take_work()
    for name in ("pieces_done", "pieces_left") if "pieces" in picker.found else ():
        picker.take(name, [p for p in picker.free if progress_in(p.column.heading) == name])
    picker.take_times()
    picker.take_labels()
    return Guesses(picker.found, picker.rivals())


class _Picker:
    """Gives each column at most one meaning. The surer guesses come first."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.free = [profile for profile in profiles if profile.values]
        self.found: dict[str, list[Profile]] = {}
        self._roles = {profile: role_of(profile) for profile in self.free}
        self._candidates: dict[str, list[Profile]] = {}

    def rivals(self) -> dict[str, list[Profile]]:
        """The candidates that got no other meaning."""
        candidates = self._candidates | {
            "duration": self._with_role(Role.DURATION, Role.TIME_LEFT),
            "due": self.named(WORDS["due"], *_TIMES),
            "release": self.named(WORDS["release"], *_TIMES),
            "status": self._with_role(Role.STATUS),
            "machines": self._with_role(Role.MACHINE),
        }
        candidates["seconds_per_piece"] = [] if "duration" in self.found else candidates["duration"]
        return {name: [p for p in self.free if p in candidates.get(name, ())] for name in self.found}

    def _with_role(self, *roles: Role) -> list[Profile]:
        return [profile for profile in self.free if self._roles[profile] in roles]

    def take(self, name: str, candidates: Sequence[Profile]) -> None:
        self._candidates.setdefault(name, []).extend(candidates)
        if candidates and name not in self.found:
            self.found[name] = [candidates[0]]
            self.free.remove(candidates[0])

    def of_kind(self, *kinds: str) -> list[Profile]:
        return [profile for kind in kinds for profile in self.free if profile.kind == kind]

    def named(self, words: str, *kinds: str) -> list[Profile]:
        ranked = [(rank, profile) for profile in self.of_kind(*kinds) if (rank := profile.rank(words)) is not None]
        return [profile for _, profile in sorted(ranked, key=lambda pair: pair[0])]

    def take_work(self) -> None:
        counts = [p for p in self.named(WORDS["pieces"], "number") if self._roles[p] in (None, Role.DONE)]
        self.take("pieces", sorted(counts, key=lambda profile: self._roles[profile] is Role.DONE))
        # "Hora" or "Heure" alone is a time of day.
        lengths = [p for p in self._with_role(Role.DURATION) if p.key not in TIME_WORDS.split()]
        lengths.sort(key=lambda p: (p.says(ACTUAL), not p.says(_PLANNED), not p.says(WORDS["duration"])))
        rates = [p for p in lengths if re.search(_EACH, p.column.heading) or p.says(CYCLE)]
        self.take("seconds_per_piece", rates if "pieces" in self.found else [])
        wholes = [profile for profile in lengths if profile not in rates]
        if "seconds_per_piece" in self.found:
            wholes = [profile for profile in wholes if not profile.says(ACTUAL)]
        elif "pieces" not in self.found:
            wholes += rates
        self.take("duration", wholes)
        self.take("duration", [p for p in self.named(WORDS["duration"], "number", "length") if self._is_plain(p)])
        self.take("duration", [p for p in self.of_kind("length") if self._is_plain(p)])

    def _is_plain(self, profile: Profile) -> bool:
        return self._roles[profile] is None

    def take_times(self) -> None:
        for name in ("release", "due"):
            self.take(name, self.named(WORDS[name], "dated", "date") or self.named(WORDS[name], "clock"))
        # Of the times that no heading explains, one of ordering or invoicing is the least likely to be due.
        unnamed = sorted(filter(self._is_plain, self.of_kind("dated", "clock", "date")), key=_says_order)
        self.take("due", unnamed)
        for name in ("release", "due"):
            if [profile.kind for profile in self.found.get(name, ())] == ["date"]:
                times = self.named(WORDS[name], "clock")
                times += self.of_kind("clock") + self.named(TIME_WORDS, "number") if name == "due" else []
                self.take("time", times)
                self.found[name] += self.found.pop("time", [])
        dates = sorted(self.of_kind("date", "dated"), key=_says_order)
        has_dates = any(profile.kind in ("date", "dated") for profile in self.found.get("due", ()))
        self.take("date", [profile for profile in dates if not has_dates or is_date(profile.column.heading)])
        self.take("due", self.named(WORDS["due"].partition(" liefer")[0], "number"))
        if "pieces" not in self.found:
            times = self.named("time zeit temps tiempo tempo czas tijd", "number")
            self.take("duration", [profile for profile in times if self._roles[profile] in (None, Role.DURATION)])

    def take_labels(self) -> None:
        self.take("weight", self.named(WORDS["weight"], "number"))
        orders = list(filter(self._is_plain, self.named(WORDS["order"], "text", "number")))
        self.take("order", sorted(orders, key=lambda profile: profile.rank(LINE_WORDS) is not None))
        self.take("article", self.named(WORDS["article"], "text", "number"))
        keys = [profile.cells for name in ("order", "due", "date") for profile in self.found.get(name, ())]

        def is_unique(profile: Profile) -> bool:
            lines = [line for line in zip(profile.cells, *keys, strict=True) if "" not in line]
            return len(set(lines)) == len(lines)

        self.take("job", list(filter(is_unique, filter(self._is_plain, self.named(WORDS["job"], "number", "text")))))
        self.take("article", self.named("item", "text", "number"))


def _says_order(profile: Profile) -> bool:
    return profile.says(WORDS["order"])
