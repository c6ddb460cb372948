"""A machine's hours in a replan. The past has the breaks that it was planned with; today's count from now on."""

from collections.abc import Iterable, Sequence

from gcsched.model.hours import FOREVER, Period, laid_out_until
from gcsched.model.instance import Machine
from gcsched.model.schedule import Revision, Schedule, Stop


class MachineHours:
    """`machine` has the `stops` among its breaks. Periods are in seconds, and leave stops out unless so named."""

    def __init__(self, machine: Machine, plan: Schedule, stops: Sequence[Stop], now: float) -> None:
        earlier, self._now = plan.revision or Revision(-FOREVER), now
        self.stops, self.old_stops, recorded = (
            [(start, end) for name, start, end in each if name == machine.id]
            for each in (stops, earlier.stops, plan.pauses or ())
        )
        breaks = [pause for pause in machine.breaks if pause not in self.stops]
        self.today = [(-FOREVER, machine.available_from), *breaks]
        self.is_recorded = plan.pauses is not None
        self.planned = recorded if self.is_recorded else self.today
        """As the old plan knew them. Where it does not say, today's stand in."""
        self.outages = [outage for outage in machine.outages if outage not in self.stops]
        if laid_out_until(machine) is None:  # A plain list of breaks has no other way to tell of a breakdown.
            self.outages += [(start, end) for start, end in breaks if start <= now < end]

    def actual(self, planned: Iterable[Period], until: float) -> list[Period]:
        """The `planned` breaks `until` some time and today's after it. An outage counts whenever it was."""
        before = ((start, min(end, until)) for start, end in planned if start < until)
        return [*before, *self.outages, *((max(start, until), end) for start, end in self.today if end > until)]
