"""The optimum of a tiny instance by enumeration: slow, obvious, and sharing no code with any solver.

Every way to assign the jobs to the machines in sequence is tried, with each job as early as it can be. Where that opens
one order too many, two of the open orders must follow one another, or one must shrink to an instant, and every such
choice is tried in turn. There are no pallet slots here. Six jobs on two machines take about a second.
"""

import itertools
import math


def optimum(instance):
    """The least total weighted tardiness, in seconds."""
    best = math.inf
    for sequences in _allowed(instance):
        best = _best_timing(instance, sequences, frozenset(), best)
    return best


def least_setup_time(instance, cost):
    """In seconds, among the plans of at most this cost."""

    def setups(sequences):
        return sum(_setup(instance, *pair) for jobs in sequences for pair in itertools.pairwise((None, *jobs))) / 1000

    limit, by_setups = cost + 1e-6, sorted(_allowed(instance), key=setups)
    return setups(next(each for each in by_setups if _best_timing(instance, each, frozenset(), limit) < limit))


def _allowed(instance):
    for sequences in _assignments(instance.jobs, len(instance.machines)):
        placed = [(job, machine) for machine, jobs in zip(instance.machines, sequences, strict=True) for job in jobs]
        if all(job.machines is None or machine.id in job.machines for job, machine in placed):
            yield sequences


def _ms(seconds):
    return round(seconds * 1000)


def _assignments(jobs, machines):
    for jobs_in_order in itertools.permutations(jobs):
        for cuts in itertools.combinations_with_replacement(range(len(jobs) + 1), machines - 1):
            yield [jobs_in_order[a:b] for a, b in itertools.pairwise((0, *cuts, len(jobs)))]


def _best_timing(instance, sequences, waits, best):
    """The better of `best` and these sequences' optimum. (a, b) in `waits`: b starts once all of order a has ended."""
    times = _earliest_times(instance, sequences, waits)
    if times is None:
        return best
    late = {}
    for job, _, end in times:
        late.setdefault(job.order, []).append(job.weight * max(0, end - _ms(job.due)))
    cost = sum(map(max if instance.objective == "orders" else sum, late.values())) / 1000
    if cost >= best:
        return best
    crowd = _one_order_too_many(times, instance.capacity)
    if not crowd:
        return cost
    for wait in itertools.product(crowd, repeat=2):  # an order that waits for itself has an empty span
        best = _best_timing(instance, sequences, waits | {wait}, best)
    return best


def _earliest_times(instance, sequences, waits):
    """(job, start, end) for each job, or None where the waits go round in a circle that takes time."""
    times = []
    # A chain of delays can come back to a job only by carrying it over a break, which bounds the chain's length.
    for _ in range(len(instance.jobs) * (1 + sum(len(machine.breaks) for machine in instance.machines)) + 2):
        earlier, times = times, []
        for machine, sequence in zip(instance.machines, sequences, strict=True):
            breaks = sorted((_ms(start), _ms(end)) for start, end in machine.breaks)
            free, before = _ms(machine.available_from), None
            for job in sequence:
                awaited = [end for other, _, end in earlier if (other.order, job.order) in waits]
                start = max(_after_work(breaks, free, _setup(instance, before, job)), _ms(job.release), *awaited)
                for break_start, break_end in breaks:
                    if break_start <= start < break_end:
                        start = break_end
                free, before = _after_work(breaks, start, _ms(job.duration * machine.speed)), job
                times.append((job, start, free))
        if times == earlier or not waits:
            return times
    return None


def _after_work(breaks, time, work):
    for start, end in breaks:
        if work > 0 and end > time and time + work > start:
            work -= max(0, start - time)
            time = end
    return time + work


def _setup(instance, before, job):
    total = 0
    for rule in instance.setups:
        to = job.attributes[rule.attribute]
        if before is None:
            total += _ms(rule.initial.get(to, 0))
        else:
            source = before.attributes[rule.attribute]
            total += _ms(rule.matrix.get(source, {}).get(to, 0 if source == to else rule.on_change))
    return total


def _one_order_too_many(times, capacity):
    """`capacity` + 1 orders that are active at one instant, if there are any."""
    if capacity is None:
        return []
    spans = {}
    for job, start, end in times:
        first, last = spans.get(job.order, (start, end))
        spans[job.order] = (min(first, start), max(last, end))
    for instant, _ in sorted(spans.values()):
        active = [order for order, (first, last) in spans.items() if first <= instant < last]
        if len(active) > capacity:
            return active[: capacity + 1]
    return []
