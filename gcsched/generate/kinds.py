"""Kinds of shop. Each turns a day of the paper's kind, which has no pallet limit yet, into another."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from gcsched.model.instance import Instance, Machine, SetupRule

Kind = Callable[[Instance, Generator], Instance]


def paint(day: Instance, random: Generator) -> Instance:
    """Shades: going darker is quick, and going lighter needs a wash."""
    shades, wash = int(random.integers(5, 16)), _mean_duration(day) * random.uniform(2, 8)
    matrix = {
        f"s{a}": {f"s{b}": round(wash * (0.15 if b > a else 0.6 + (a - b) / shades)) for b in range(shades) if b != a}
        for a in range(shades)
    }
    shade = _drawn_by_article(day, random, random.dirichlet([2] * shades))
    return _with_setups(
        day, [SetupRule("article", 8), SetupRule("shade", matrix=matrix)], shade=(f"s{s}" for s in shade)
    )


def tooling(day: Instance, random: Generator) -> Instance:
    """Two costly changeovers, a tool and a film, that have nothing to do with each other."""
    tools, films = (_drawn_by_article(day, random, random.dirichlet([1] * int(n))) for n in random.integers(3, 12, 2))
    tool, film = np.rint(_mean_duration(day) * random.uniform(0.5, 3, 2)).tolist()
    rules = [SetupRule("tool", tool), SetupRule("film", film)]
    return _with_setups(day, rules, tool=(f"t{t}" for t in tools), film=(f"f{f}" for f in films))


def aisles(day: Instance, random: Generator) -> Instance:
    """Pickers walk between up to 120 bays, so every setup is a distance."""
    bays = random.random((int(random.integers(30, 121)), 2))
    walks = np.rint(np.abs(bays[:, None] - bays).sum(axis=2) * _mean_duration(day) * random.uniform(0.5, 2)).tolist()
    matrix = {f"b{a}": {f"b{b}": walk for b, walk in enumerate(row)} for a, row in enumerate(walks)}
    bay = _drawn_by_article(day, random, np.full(len(bays), 1 / len(bays)))
    return _with_setups(day, [SetupRule("bay", matrix=matrix)], bay=(f"b{b}" for b in bay))


def parcels(day: Instance, random: Generator) -> Instance:
    """Orders of one or two lines, each line with its own promise and worth."""
    count, span = len(day.jobs), _span(day)
    dues = (round(job.due + shift) for job, shift in zip(day.jobs, random.normal(0, span / 20, count), strict=True))
    orders = (f"{job.order}-{k // 2}" for k, job in enumerate(day.jobs))
    return _with_jobs(day, order=orders, due=dues, weight=random.integers(1, 6, count).tolist())


def wholesale(day: Instance, random: Generator) -> Instance:
    """All that leaves on one truck is a few large orders."""
    loads = int(random.integers(2, 6))
    return _with_jobs(day, order=(f"{job.due:.0f}-{int(job.order[1:]) % loads}" for job in day.jobs))


def cross_dock(day: Instance, random: Generator) -> Instance:
    """Articles come in on a few trucks, so an order's lines wait for different ones."""
    arrivals, span = int(random.integers(3, 9)), _span(day)
    opening = min(machine.available_from for machine in day.machines)
    waves = _drawn_by_article(day, random, np.full(arrivals, 1 / arrivals))
    releases = [
        min(opening + wave * span / arrivals / 2, job.due - span / 12)
        for job, wave in zip(day.jobs, waves, strict=True)
    ]
    return _with_jobs(day, release=map(round, releases))


def express(day: Instance, random: Generator) -> Instance:
    """A few lines are urgent and count up to 50 times, and some fill-in work counts for nothing."""
    weights, span = random.choice([0, 1, 5, 50], len(day.jobs), p=[0.05, 0.75, 0.15, 0.05]).tolist(), _span(day)
    dues = (round(job.due - span / 10 * (weight > 1)) for job, weight in zip(day.jobs, weights, strict=True))
    return _with_jobs(day, weight=weights, due=dues)


def shifts(day: Instance, random: Generator) -> Instance:
    """Twice the crews, half of them early and half late, and one long outage."""
    span, crews = round(_span(day)), []
    for machine in day.machines:
        start, handover = machine.available_from, round(span * random.uniform(0.35, 0.65))
        crews.append(replace(machine, id=f"{machine.id}-early", breaks=((start + handover, start + 2 * span),)))
        crews.append(replace(machine, id=f"{machine.id}-late", available_from=start + handover, breaks=()))
    outage = crews[-1].available_from + span // 10
    return replace(day, machines=(*crews[:-1], replace(crews[-1], breaks=((outage, outage + span // 6),))))


def fleet(day: Instance, random: Generator) -> Instance:
    """Each line has the help of several slow hand-packing benches."""
    benches = int(random.integers(2, 6))
    machines = [replace(machine, speed=round(1.5 * machine.speed, 2)) for machine in day.machines]
    for k, machine in enumerate(day.machines * benches):
        machines.append(
            Machine(f"bench{k + 1}", round(3 * benches * random.uniform(0.8, 1.3), 2), machine.available_from)
        )
    return replace(day, machines=tuple(machines))


def narrow_dock(day: Instance, random: Generator) -> Instance:
    """There is room for about as many pallets as machines, or fewer."""
    return replace(day, capacity=int(random.integers(len(day.machines) // 2, len(day.machines) + 1)) + 1)


def backlog(day: Instance, random: Generator) -> Instance:
    """Much of the work is overdue when the day begins."""
    behind = round(_span(day) * random.uniform(0.3, 0.8))
    return _with_jobs(day, due=(job.due - behind for job in day.jobs), release=(0 for _ in day.jobs))


def cold_chain(day: Instance, random: Generator) -> Instance:
    """Nothing may be picked long before it leaves, and each line stops often to defrost."""
    span, machines = _span(day), []
    for machine in day.machines:
        stops = machine.available_from + np.rint(span / 10 * (np.arange(1, 15) + random.random()))
        machines.append(replace(machine, breaks=tuple((stop, stop + round(span / 150)) for stop in stops.tolist())))
    keeps = span * random.uniform(0.12, 0.3, len(day.jobs))
    releases = (round(job.due - keep) for job, keep in zip(day.jobs, keeps, strict=True))
    return _with_jobs(replace(day, machines=tuple(machines)), release=releases)


def hygiene(day: Instance, random: Generator) -> Instance:
    """Each order has a hygiene grade. A stricter grade needs a long clean, and its lateness counts for more."""
    grades, clean = random.integers(0, 4, len(day.jobs) + 1), round(_mean_duration(day) * random.uniform(3, 10))
    grade = [int(grades[int(job.order[1:])]) for job in day.jobs]
    matrix = {f"g{a}": {f"g{b}": clean * max(b - a, 0) for b in range(4)} for a in range(4)}
    rule = SetupRule("grade", matrix=matrix, initial=matrix["g0"])
    day = _with_setups(day, [day.setups[0], rule], grade=(f"g{g}" for g in grade))
    return _with_jobs(day, weight=(1 + g for g in grade))


def labels(day: Instance, random: Generator) -> Instance:
    """Each retail chain has its own labels, so a line is set up for the customer as well as for the article."""
    chains = random.choice(count := int(random.integers(8, 30)), len(day.jobs) + 1, p=random.dirichlet([0.7] * count))
    rules = [day.setups[0], SetupRule("chain", round(_mean_duration(day) * random.uniform(1, 4)))]
    return _with_setups(day, rules, chain=(f"c{chains[int(job.order[1:])]}" for job in day.jobs))


def bulk(day: Instance, random: Generator) -> Instance:
    """A few lines are half of the work and count by their size, and the machines come on one after another."""
    sizes, span = np.where(random.random(len(day.jobs)) < 0.04, 13, 0.5).tolist(), _span(day)
    machines = tuple(
        replace(machine, available_from=machine.available_from + round(span * (k / len(day.machines) - 0.4) / 4))
        for k, machine in enumerate(day.machines)
    )
    durations = (job.duration * size for job, size in zip(day.jobs, sizes, strict=True))
    return _with_jobs(replace(day, machines=machines), duration=durations, weight=(1 + size // 4 for size in sizes))


_SETUPS = (paint, aisles, tooling, hygiene, labels)
_ORDERS = (parcels, wholesale, cross_dock, express, cold_chain, bulk, backlog)
KINDS: dict[str, Kind] = {
    kind.__name__.replace("_", "-"): kind for kind in (narrow_dock, *_SETUPS, fleet, *_ORDERS, shifts)
}


def _mean_duration(day: Instance) -> float:
    return sum(job.duration for job in day.jobs) / len(day.jobs)


def _span(day: Instance) -> float:
    return max(job.due for job in day.jobs) - min(machine.available_from for machine in day.machines)


def _drawn_by_article(day: Instance, random: Generator, shares: Any) -> list[int]:
    """For each job, its article's draw from 0, 1, … with these shares."""
    articles = np.unique([job.attributes["article"] for job in day.jobs], return_inverse=True)[1]
    return [int(value) for value in random.choice(len(shares), articles.max() + 1, p=shares)[articles]]


def _with_jobs(day: Instance, **columns: Iterable[Any]) -> Instance:
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return replace(day, jobs=tuple(replace(job, **row) for job, row in zip(day.jobs, rows, strict=True)))


def _with_setups(day: Instance, rules: list[SetupRule], **columns: Iterable[str]) -> Instance:
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    attributes = ({**job.attributes, **row} for job, row in zip(day.jobs, rows, strict=True))
    return replace(_with_jobs(day, attributes=attributes), setups=tuple(rules))
