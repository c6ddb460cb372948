"""The machines' stops: those of the old plan, with the ones that are now reported, moved or withdrawn."""

from __future__ import annotations

import re
from collections.abc import Iterable

from gcsched.errors import InputError, suggest
from gcsched.formats.faults import Faults, show
from gcsched.formats.times import DAY
from gcsched.model.hours import FOREVER
from gcsched.model.instance import Instance
from gcsched.model.schedule import Schedule, Stop
from gcsched.replanning.present import Present, read_length

_STOP = re.compile(
    r"(?is)(?:\s+(?:from|since)\s+(?P<start>.+?))?(?:\s+(?:until|till|to)\s+(?P<end>.+)|\s+for\s+(?P<length>.+))?\s*"
)
_STOP_FORMS = '"NAME", "NAME until 12:00", "NAME for 45min" or "NAME from 10:15 until 12:00"'
_WITHDRAWAL = re.compile(r"(?is)(?:\s+(?:at|from)\s+(?P<time>.+?)(?:\s+(?:until|for)\s.*)?)?\s*")
_WITHDRAWAL_FORMS = '"NAME" or "NAME at 10:15"'
_NEAR = DAY / 2


class Stops:
    """`known` are the old plan's, as what is said now has changed them."""

    def __init__(self, instance: Instance, plan: Schedule, present: Present, notes: Faults) -> None:
        self._present = present
        self._now = present.now
        self._notes = notes
        self._last_replan = plan.revision.now if plan.revision else -FOREVER
        self._known = list(plan.revision.stops if plan.revision else ())
        self._new: list[Stop] = []
        own = [machine.id for machine in instance.machines]
        used = dict.fromkeys([*(row.machine for row in plan.jobs), *(stop.machine for stop in self._known)])
        self._removed = [name for name in used if name not in own]
        self._ids = [*own, *self._removed]

    def revised(self, reported: Iterable[str], withdrawn: Iterable[str]) -> tuple[Stop, ...]:
        """A machine that has left the shop has stopped for good."""
        for text in [withdrawn] if isinstance(withdrawn, str) else withdrawn:
            self._withdraw(text.strip())
        for text in [reported] if isinstance(reported, str) else reported:
            self._report(text.strip())
        stops = [stop for stop in (*self._known, *self._new) if stop.start < stop.end]
        gone = {stop.machine for stop in stops if stop.start <= self._now and stop.end >= FOREVER}
        stops += [Stop(name, self._now, FOREVER) for name in self._removed if name not in gone]
        return tuple(dict.fromkeys(stops))

    def _split(self, text: str, pattern: re.Pattern[str], option: str, forms: str) -> tuple[str, re.Match[str]]:
        """The machine with which a text begins, and the rest of it."""
        for name in sorted(self._ids, key=lambda name: (not text.startswith(name), -len(name))):
            if text[: len(name)].casefold() == name.casefold() and (found := pattern.fullmatch(text[len(name) :])):
                return name, found
        raise InputError(f"{option}: write {forms} with a machine's id; {suggest(text[:100], self._ids)}")

    def _withdraw(self, text: str) -> None:
        option = f"--withdraw-stop {show(text)}"
        name, found = self._split(text, _WITHDRAWAL, option, _WITHDRAWAL_FORMS)
        own = [stop for stop in self._known if stop.machine == name]
        meant = own
        if found["time"]:
            times = self._present.readings(found["time"], option)
            meant = [stop for stop in own if any(stop.start <= time < stop.end for time in times)]
        if len(meant) != 1:
            starts = " or ".join(f'"{name} at {self._present.spelt_out(stop.start)}"' for stop in own[-5:])
            remedy = f"write {starts}" if own else "an outage is taken out of the shop file"
            raise InputError(f"{option}: the old plan has {'several' if meant else 'no'} such stops; {remedy}")
        self._known.remove(meant[0])

    def _report(self, text: str) -> None:
        option = f"--stop {show(text)}"
        name, found = self._split(text, _STOP, option, _STOP_FORMS)
        if found["end"] and not found["start"] and self._ends_known_stop(name, found["end"], option):
            return
        start = self._start(found["start"], option) if found["start"] else self._now
        end: float = FOREVER
        if found["end"]:
            end = self._present.readings(found["end"], option, around=start)[1]
        elif found["length"] and found["length"].strip().lower() != "good":
            end = min(start + read_length(found["length"], option), FOREVER)
        if end < start:
            raise InputError(f"{option}: it ends before it starts, at {self._present.show(start)}")
        self._add(Stop(name, start, end), has_start=bool(found["start"]))

    def _start(self, text: str, option: str) -> float:
        """A clock time is the nearest one, unless that is tomorrow's and today's has been worked through."""
        last, following = self._present.readings(text, option)
        if self._now - last <= _NEAR:
            return last
        present = self._present
        if last < following and last >= present.opening and present.day_of(last) == present.day_of(self._now):
            raise _two_readings(option, f"from {present.spelt_out(last)}", f"from {present.spelt_out(following)}")
        return following

    def _ends_known_stop(self, name: str, text: str, option: str) -> bool:
        """Whether "until" names a time that has just passed, which then is the end of a stop that the plan knows."""
        present = self._present
        last, following = present.readings(text, option)
        if last >= self._now or (last < following and self._now - last > _NEAR):
            return False
        for index, stop in reversed(list(enumerate(self._known))):
            if stop.machine == name and stop.start < last and (stop.end >= last or stop.end > self._last_replan):
                self._known[index] = stop._replace(end=last)
                return True
        if last == following:
            raise InputError(
                f'{option}: that time has passed; say when the stop began, as in "{name} from 10:15 until"'
            )
        # "Until 06:00" in a shop that opens then means the next morning.
        is_in_todays_work = last > present.opening and present.day_of(last) == present.day_of(self._now)
        if is_in_todays_work and (last - present.opening) % DAY:
            raise _two_readings(option, f"from ... until {text}", f"until {present.spelt_out(following)}")
        return False

    def _add(self, new: Stop, *, has_start: bool) -> None:
        """What is said now replaces the end of a stop in force, and all of any other stop that it overlaps."""
        kept: list[Stop] = []
        for old in self._known:
            if old.machine == new.machine and old.start <= self._now <= new.start:
                kept.append(old._replace(end=min(old.end, new.start)))
            elif old.machine == new.machine and has_start and _overlap(old, new):
                self._note_moved(old, new)
            else:
                kept.append(old)
        self._known = kept
        self._new.append(new)

    def _note_moved(self, old: Stop, new: Stop) -> None:
        if old != new:
            stop = f"the stop of {show(old.machine)} from {self._present.show(old.start)}"
            self._notes.note(f"{stop} is replaced by the one that is now reported, which overlaps it.")


def _overlap(one: Stop, other: Stop) -> bool:
    return one.start < other.end and other.start < one.end


def _two_readings(option: str, past: str, future: str) -> InputError:
    return InputError(f'{option}: that time has passed today. Write "{past}" for today, or "{future}" for tomorrow')
