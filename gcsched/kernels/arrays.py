"""An instance as the flat arrays that kernels and features read. Times are 64-bit milliseconds."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsched.model.check import SetUpFor, is_same_setup
from gcsched.model.instance import Instance, Job, SetupRule, millis
from gcsched.model.request import Underway
from gcsched.support.array_types import Floats

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]
Record = Any
"""One element of `Records`, whose fields are attributes inside a kernel."""

NEVER = 2**60
NO_JOB = -1

JOB = np.dtype(
    [
        ("release", np.int64),
        ("due", np.int64),
        ("duration", np.float64),  # at speed 1; rounded only after the speed is applied
        ("weight", np.float64),
        # A job that stands for several reaches its full weight only `ramp` after its due date. For real jobs it is 0.
        ("ramp", np.float32),
        ("curvature", np.float32),  # 1 / (2 ramp)
        ("inner_setups", np.int64),  # between the jobs that it stands for; no machine is quicker at those
        ("order", np.uint32),
        ("value_0", np.uint32),  # copies of `Setups.value`, so that a job is one cache line
        ("value_1", np.uint32),
        ("value_2", np.uint32),
    ],
    align=True,
)
# An order that has not begun has `opened_at == NEVER`. By order, `cost` is that of its costliest job so far.
ORDER = np.dtype(
    [("jobs_left", np.int64), ("opened_at", np.int64), ("closes_at", np.int64), ("cost", np.float64)], align=True
)


class Setups(NamedTuple):
    """The setup rules without an n×n table.

    Rule `r` costs `table[offset[r] + a * size[r] + b]` from value `a` to value `b` when both are under `size[r]`,
    which are the values that its matrix names. Otherwise it costs `on_change[r]` if they differ.
    Rules 0 and 1 never have a matrix, and are padded with free rules: kernels read them without a loop.
    """

    value: Ints  # [job, rule]
    on_change: Ints  # [rule]
    size: Ints  # [rule]
    offset: Ints  # [rule]
    table: Ints
    initial: Ints  # [machine, job], summed over the rules; one row if it is the same on all
    change_0: int  # copies of `on_change`
    change_1: int

    def matrix(self, rule: int) -> Ints:
        """A rule's part of `table`, as [from, to]. For use outside kernels."""
        size = self.size[rule]
        return self.table[self.offset[rule] :][: size * size].reshape(size, size)


class Day(NamedTuple):
    """Jobs, orders and machines are numbered in the instance's order."""

    jobs: Records  # of JOB
    order_jobs: Ints  # the jobs of order o are order_jobs[order_first[o] : order_first[o + 1]]
    order_first: Ints
    speed: Floats
    available: Ints
    breaks: Ints  # [k, (start, end)]; machine m's begin at first_break[m], and end with one that starts at NEVER
    first_break: Ints
    setups: Setups
    capacity: int  # at most the number of orders
    limited: bool  # whether an order may have to wait for a slot
    orders: Records  # of ORDER, before any job is placed; `jobs_left` is not set
    slot_free_at: Ints  # as a `Decoder` has it before any job is placed
    allowed: Flags  # [job, machine]; no rows if every job may run anywhere
    by_order: bool  # whether an order costs as much as its costliest job

    @property
    def has_setups(self) -> bool:
        return bool(self.setups.on_change.any() or self.setups.table.any())

    # Columns of `jobs`, for use outside kernels.

    @property
    def release(self) -> Ints:
        return self.jobs["release"]

    @property
    def due(self) -> Ints:
        return self.jobs["due"]

    @property
    def duration(self) -> Floats:
        return self.jobs["duration"]

    @property
    def weight(self) -> Floats:
        return self.jobs["weight"]

    @property
    def order(self) -> Ints:
        return self.jobs["order"].astype(np.int64)

    @property
    def line_weight(self) -> Floats:
        """The weights that stand for the objective in a sum over jobs: by order, each job has its share of the work."""
        if not self.by_order:
            return self.weight
        work = np.maximum(self.duration, 1)
        return np.asarray(self.weight * work / np.bincount(self.order, work)[self.order])

    @property
    def unopened(self) -> Flags:
        """[job]: whether its order has yet to take a slot."""
        return np.asarray(self.orders["opened_at"][self.order] == NEVER)


def to_day(instance: Instance, underway: Underway | None = None) -> Day:
    """The arrays of a validated instance."""
    jobs, machines, underway = instance.jobs, instance.machines, underway or Underway({}, {})
    setups, records = _to_setups(instance, underway), np.zeros(len(jobs), JOB)
    records["release"], records["due"] = _millis([job.release for job in jobs]), _millis([job.due for job in jobs])
    records["duration"] = np.array([job.duration for job in jobs], np.float64) * 1000
    records["weight"], records["order"] = [job.weight for job in jobs], _codes(job.order for job in jobs)
    for rule, values in enumerate(setups.value.T[:3]):
        records[f"value_{rule}"] = values
    order_jobs, order_first = group_by(records["order"])
    orders, slots = _pallets(instance, underway)
    unopened = np.count_nonzero(orders["opened_at"] == NEVER)
    breaks = [[*machine.merged_breaks(), (NEVER, NEVER)] for machine in machines]
    return Day(
        jobs=records,
        order_jobs=order_jobs,
        order_first=order_first,
        speed=np.array([machine.speed for machine in machines], np.float64),
        available=_millis([machine.available_from for machine in machines]),
        breaks=np.array([pause for pauses in breaks for pause in pauses], np.int64),
        first_break=_offsets([len(pauses) for pauses in breaks])[:-1],
        setups=setups,
        capacity=int(len(slots) + len(orders) - unopened),
        limited=bool(np.count_nonzero(slots == -NEVER) < unopened),
        orders=orders,
        slot_free_at=np.concatenate(([len(slots)], slots, np.zeros(len(orders) - unopened, np.int64))),
        allowed=_allowed(instance),
        by_order=instance.objective == "orders",
    )


def group_by(codes: NDArray[np.integer]) -> tuple[Ints, Ints]:
    """The indices sorted by their code, and where each code begins among them."""
    return np.argsort(codes, kind="stable").astype(np.int64), _offsets(np.bincount(codes))


def new_orders(count: int) -> Records:
    """Orders that have not begun."""
    return np.array([(0, NEVER, -NEVER, 0.0)] * count, ORDER)


def _pallets(instance: Instance, underway: Underway) -> tuple[Records, Ints]:
    """The orders before any job is placed, and when the slots free that they can use and do not hold, latest first."""
    names = {name: o for o, name in enumerate(dict.fromkeys(job.order for job in instance.jobs))}
    orders, freed = new_orders(len(names)), []
    for name, (until, cost) in underway.orders.items():
        if name in names:
            orders[names[name]] = (0, -NEVER, millis(until), cost * 1000)
        else:
            freed.append(millis(until))
    unopened = len(names) - len(underway.orders) + len(freed)
    empty = min(instance.capacity - len(underway.orders), unopened) if instance.capacity else unopened
    return orders, np.array([*[-NEVER] * empty, *sorted(freed)][:unopened][::-1], np.int64)


def _allowed(instance: Instance) -> Flags:
    lists, ids = [job.machines and tuple(job.machines) for job in instance.jobs], [m.id for m in instance.machines]
    rows = np.array([[names is None or name in names for name in ids] for names in dict.fromkeys(lists)], bool)
    return np.zeros((0, len(ids)), bool) if rows.all() else rows[_codes(lists)]


def _to_setups(instance: Instance, underway: Underway) -> Setups:
    rules, jobs = instance.setups, instance.jobs
    last_jobs = [underway.last_jobs.get(machine.id) for machine in instance.machines] if underway.last_jobs else [None]
    plain = [rule for rule in rules if not rule.matrix]
    lanes = [*(plain + [None, None])[:2], *plain[2:], *(rule for rule in rules if rule.matrix)]  # noqa: RUF005
    value, initial = np.zeros((len(jobs), len(lanes)), np.int64), np.zeros((len(last_jobs), len(jobs)), np.int64)
    tables = [np.zeros((0, 0), np.int64)] * len(lanes)
    for r, rule in enumerate(lanes):
        if rule is None:
            continue
        labels = [job.attributes[rule.attribute] for job in jobs]
        named = sorted(set(rule.matrix).union(*rule.matrix.values()).intersection(labels))
        value[:, r] = _codes([*named, *labels])[len(named) :]
        tables[r] = _table(rule, {label: k for k, label in enumerate(named)})
        values, codes = list(dict.fromkeys(labels)), _codes(labels)
        for row, last in zip(initial, last_jobs, strict=True):
            row += _first_setups(rule, last, values)[codes]
    for row, last in zip(initial, last_jobs, strict=True):
        if isinstance(last, SetUpFor):
            row[[is_same_setup(instance, last, job) for job in jobs]] = 0
    on_change = _millis([rule.on_change if rule else 0 for rule in lanes])
    return Setups(
        value=value,
        on_change=on_change,
        size=np.array([len(table) for table in tables], np.int64),
        offset=_offsets([table.size for table in tables])[:-1],
        table=np.concatenate([table.ravel() for table in tables]),
        initial=initial,
        change_0=int(on_change[0]),
        change_1=int(on_change[1]),
    )


def _first_setups(rule: SetupRule, last: Job | None, values: Sequence[str]) -> Ints:
    if last is None:
        return _millis([rule.initial.get(value, 0) for value in values])
    row = rule.matrix.get(source := last.attributes[rule.attribute], {})
    return _millis([row.get(value, rule.on_change * (value != source)) for value in values])


def _table(rule: SetupRule, index: dict[str, int]) -> Ints:
    table = np.full((len(index), len(index)), millis(rule.on_change), np.int64)
    np.fill_diagonal(table, 0)
    for source, row in rule.matrix.items():
        for to, seconds in row.items():
            if source in index and to in index:
                table[index[source], index[to]] = millis(seconds)
    return table


def _codes(labels: Iterable[Hashable]) -> Ints:
    """Number the labels in order of first appearance."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(label, len(seen)) for label in labels], np.int64)


def _millis(seconds: Sequence[float]) -> Ints:
    return np.rint(np.array(seconds, np.float64) * 1000).astype(np.int64)


def _offsets(sizes: Sequence[int] | NDArray[np.intp]) -> Ints:
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)
