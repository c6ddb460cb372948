"""What makes an instance valid. Every fault is found, so that a user can fix a file in one go."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING

from gcsched import limits
from gcsched.limits import MAX_SECONDS

if TYPE_CHECKING:
    from gcsched.instance import Instance, Job, Machine, SetupRule


def find_faults(instance: Instance) -> list[str]:
    """Each fault as "place: cause"; empty for a valid instance."""
    faults = list(_size_faults(instance))
    if faults:
        return faults
    capacity = instance.capacity
    if capacity is not None and (isinstance(capacity, bool) or not isinstance(capacity, Integral) or capacity < 1):
        faults.append(f"capacity must be a whole number of at least 1, not {capacity!r}")
    for k, machine in enumerate(instance.machines):
        faults += [f"machines[{k}] ({machine.id!r}): {fault}" for fault in _machine_faults(machine)]
    for k, rule in enumerate(instance.setups):
        faults += [f"setups[{k}] ({rule.attribute!r}): {fault}" for fault in _rule_faults(rule)]
    for k, job in enumerate(instance.jobs):
        for fault in _job_faults(job, instance.setups):
            faults.append(f"jobs[{k}] ({job.id!r}): {fault}")
    for kind, items in (("machine", instance.machines), ("job", instance.jobs)):
        counts = Counter(item.id for item in items if isinstance(item.id, str))
        faults += [f"duplicate {kind} id {name!r}: used {count} times" for name, count in counts.items() if count > 1]
    return faults or list(_growth_faults(instance))


def _size_faults(instance: Instance) -> Iterator[str]:
    if not instance.machines:
        yield "machines: at least one machine is needed"
    for name, count, limit in (
        ("jobs", len(instance.jobs), limits.MAX_JOBS),
        ("machines", len(instance.machines), limits.MAX_MACHINES),
        ("setup rules", len(instance.setups), limits.MAX_SETUP_RULES),
        ("breaks on one machine", max((len(m.breaks) for m in instance.machines), default=0), limits.MAX_BREAKS),
    ):
        if count > limit:
            yield f"{count:,} {name} are over the limit of {limit:,}"


def _number_fault(name: str, value: object, low: float, high: float) -> str | None:
    is_number = type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))
    if is_number and low <= value <= high:  # type: ignore[operator]
        return None
    return f"{name} must be a number from {low:,} to {high:,}, not {value!r}"


def _text_fault(name: str, value: object) -> str | None:
    return None if isinstance(value, str) and value else f"{name} must be text and not empty, not {value!r}"


def _machine_faults(machine: Machine) -> list[str]:
    faults = [
        _text_fault("id", machine.id),
        _number_fault("speed", machine.speed, 1 / limits.MAX_SPEED, limits.MAX_SPEED),
        _number_fault("available_from", machine.available_from, -MAX_SECONDS, MAX_SECONDS),
    ]
    for k, pause in enumerate(machine.breaks):
        if not isinstance(pause, Sequence) or len(pause) != 2:
            faults.append(f"breaks[{k}] must be a start and an end, not {pause!r}")
        elif any(bad := [_number_fault(f"breaks[{k}]", time, -MAX_SECONDS, MAX_SECONDS) for time in pause]):
            faults += bad
        elif pause[1] < pause[0]:
            faults.append(f"breaks[{k}] ends at {pause[1]}, before it starts at {pause[0]}")
    return [fault for fault in faults if fault]


def _rule_faults(rule: SetupRule) -> list[str]:
    faults = [_text_fault("attribute", rule.attribute), _number_fault("on_change", rule.on_change, 0, MAX_SECONDS)]
    faults += [_number_fault(f"initial[{to!r}]", time, 0, MAX_SECONDS) for to, time in rule.initial.items()]
    for source, row in rule.matrix.items():
        faults += [_number_fault(f"matrix[{source!r}][{to!r}]", time, 0, MAX_SECONDS) for to, time in row.items()]
    return [fault for fault in faults if fault]


def _job_faults(job: Job, rules: Sequence[SetupRule]) -> list[str]:
    faults = [
        _text_fault("id", job.id),
        _text_fault("order", job.order),
        _number_fault("duration", job.duration, 0, MAX_SECONDS),
        _number_fault("due", job.due, -MAX_SECONDS, MAX_SECONDS),
        _number_fault("release", job.release, -MAX_SECONDS, MAX_SECONDS),
        _number_fault("weight", job.weight, 0, limits.MAX_WEIGHT),
    ]
    for rule in rules:
        if rule.attribute not in job.attributes:
            faults.append(f"has no attribute {rule.attribute!r}, which a setup rule needs")
        elif not isinstance(value := job.attributes[rule.attribute], str):
            faults.append(f"attribute {rule.attribute!r} must be text, not {value!r}")
    return [fault for fault in faults if fault]


def _growth_faults(instance: Instance) -> Iterator[str]:
    """Limits on what valid values add up to."""
    longest_setup = 0.0
    for k, rule in enumerate(instance.setups):
        entries = [time for row in (*rule.matrix.values(), rule.initial) for time in row.values()]
        longest_setup += max([rule.on_change, *entries])
        named = set(rule.matrix).union(*rule.matrix.values())
        used = len(named & {job.attributes[rule.attribute] for job in instance.jobs}) if named else 0
        if used > limits.MAX_MATRIX_VALUES:
            yield f"setups[{k}]: the matrix covers {used:,} values, over the limit of {limits.MAX_MATRIX_VALUES:,}"
    slowest = max(machine.speed for machine in instance.machines)
    horizon = sum(job.duration for job in instance.jobs) * slowest + longest_setup * len(instance.jobs)
    if horizon > limits.MAX_HORIZON_SECONDS:
        yield f"the jobs could take {horizon:.3g} s in all, over the limit of {limits.MAX_HORIZON_SECONDS:.0e} s"
