"""The copies of one day that the search works on."""

import math

import numpy as np

from gcsched.kernels.arrays import NEVER, Day, Flags, Setups
from gcsched.search.chunks import Level, coarse_level, pooled, real_level
from gcsched.search.parameters import SearchParameters
from gcsched.search.setups import mean_changes
from gcsched.support.array_types import Floats

_FINEST_CHUNK = 4.0  # typical jobs
_DATE_SPREAD = 4.0  # in a chunk, as a multiple of its longest length
_SHARE_OF_DAY = 0.1  # dates that are no further apart are always near
_COSTLY_SETUP = 0.1  # of a typical job; chunks do not span such changes
_SETUPS_PAID = 0.2  # by a typical job of a good schedule, as a share of those between random jobs
_SHARE_OF_ORDER = 1.2  # the longest chunk, for each pallet place a machine has


class Levels:
    """`coarse` runs from the longest chunks to the shortest, and is the real day alone if nothing merges."""

    def __init__(self, day: Day, parameters: SearchParameters) -> None:
        self.day, self.real, self._setup = day, real_level(day), float(mean_changes(day).sum())
        self.job_time = max(1.0, float(day.duration.mean() * day.speed.mean()) + _SETUPS_PAID * self._setup)
        # With few pallets, machines must share orders, so an order must stay in several chunks.
        longest = _SHARE_OF_ORDER * len(day.jobs) / (len(day.order_first) - 1) * day.capacity / len(day.speed)
        self._near = _SHARE_OF_DAY * self.job_time * len(day.jobs) / len(day.speed)
        coarse: list[Level] = []
        for size in np.geomspace(parameters.chunk_size, min(parameters.chunk_size, _FINEST_CHUNK), parameters.levels):
            near = max(self._near, _DATE_SPREAD * size * self.job_time)
            level = coarse_level(day, min(size, longest) * self.job_time, near, _COSTLY_SETUP * self.job_time)
            if level and (not coarse or len(level.day.jobs) > 1.1 * len(coarse[-1].day.jobs)):
                coarse.append(level)
        self.coarse = coarse or [self.real]
        self._orders: Level | None = None
        self._may_pool = parameters.levels > 0 and day.has_setups and not day.by_order

    def across_orders(self) -> Level | None:
        """Short chunks of one family and near dates, whatever their orders. That level knows nothing of pallets."""
        limits = _FINEST_CHUNK * self.job_time, math.inf, _COSTLY_SETUP * self.job_time
        return coarse_level(pooled(self.day, self._near), *limits) if self._may_pool else None

    def one_machine(self, slowness: float) -> Level:
        """Whole orders on one machine that does the work of all, `slowness` times as slowly."""
        anywhere = self.day._replace(allowed=self.day.allowed[:0])
        orders = self._orders = self._orders or coarse_level(anywhere, math.inf, math.inf, math.inf) or self.real
        day, jobs, rate = orders.day, orders.day.jobs.copy(), (1 / self.day.speed).sum()
        jobs["release"], jobs["due"] = shop_clock(day, day.release), shop_clock(day, day.due)
        jobs["inner_setups"] = (jobs["inner_setups"] + self._setup) * slowness / len(day.speed)
        jobs["ramp"] /= len(day.speed)
        jobs["curvature"] = 0.5 / np.maximum(jobs["ramp"], 1)
        zero, zeros = np.zeros(1, np.int64), np.zeros(2, np.int64)
        free = Setups(
            np.zeros((len(jobs), 2), np.int64), zeros, zeros, zeros, zero[:0], day.setups.initial[:1] * 0, 0, 0
        )
        speed, no_break = np.array([slowness / rate]), np.array([[NEVER, NEVER]])
        one = day._replace(jobs=jobs, speed=speed, available=zero, breaks=no_break, first_break=zero, setups=free)
        records, slots = day.orders.copy(), day.slot_free_at.copy()
        for times in (records["closes_at"], slots[1:]):
            times[times > -NEVER] = shop_clock(day, times[times > -NEVER])
        one = one._replace(orders=records, slot_free_at=slots, allowed=anywhere.allowed)
        return Level(one, orders.members, orders.first)


def shop_clock(day: Day, dates: np.ndarray, counted: Flags | bool = True) -> Floats:
    """Dates on a clock that starts with the first machine, and runs at the working share of those `counted`."""
    rate = counted / day.speed
    real = day.breaks[:, 0] < NEVER
    owner = np.repeat(np.arange(len(rate)), np.diff([*day.first_break, len(day.breaks)]))[real]
    pauses = np.maximum(day.breaks[real], day.available[owner, None])
    times = np.concatenate((day.available, pauses[:, 0], pauses[:, 1]))
    by_time = np.argsort(times, kind="stable")
    times, at_work = times[by_time], np.cumsum(np.concatenate((rate, -rate[owner], rate[owner]))[by_time]) / rate.sum()
    clock = np.concatenate(([0], np.cumsum(np.diff(times) * at_work[:-1])))
    return np.asarray(np.interp(dates, times, clock) + (dates - np.clip(dates, times[0], times[-1])))
