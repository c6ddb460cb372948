"""Charging a budget for the time that a study's own clock does not see: starting up, and the first compilation."""

import time
from collections.abc import Callable
from typing import TypeVar

from gcsched.errors import InputError
from gcsched.support.durations import format_duration
from tuning.study.study import Study

Plan = TypeVar("Plan")

_WORTH_A_WORD = 5.0


class Stopwatch:
    """Make one as a command starts, and let it `watch` the study once that is open."""

    def __init__(self) -> None:
        self._started = time.monotonic()

    def watch(self, study: Study) -> None:
        """From here on, the study's clock counts all but compilation."""
        self._study, self._spent_before = study, study.clock.spent()

    def plan(self, make: Callable[[float, bool], Plan], *, may_refuse: bool) -> Plan:
        """Call `make(unbilled seconds, strict)` for a plan that pays for the unseen time, and charge that time.

        A budget with no room for it is let off: whether a study can run should not depend on a warm cache.
        """
        unbilled = max(time.monotonic() - self._started - (self._study.clock.spent() - self._spent_before), 0.0)
        try:
            plan = make(unbilled, True)
        except InputError:
            plan = make(0.0, may_refuse)
            if unbilled > _WORTH_A_WORD:
                took = format_duration(round(unbilled))
                self._study.notify(f"Starting and compiling took {took}, which this budget has no room to count.")
        else:
            self._study.clock.backdate(unbilled)
        return plan
