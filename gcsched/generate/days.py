"""Seeded, invented work days in the ranges of the paper's section 2.4."""

import math
from dataclasses import replace
from itertools import count as naturals

import numpy as np

from gcsched import limits
from gcsched.errors import InputError, suggest
from gcsched.generate.kinds import KINDS
from gcsched.model.check import open_orders
from gcsched.model.instance import Instance, Job, Machine, SetupRule

JOBS, ORDERS, MACHINES = (207, 3460), (55, 478), (1, 14)
CAPACITY_SHARES = {"loose": 0.8, "tight": 0.5}  # of the greedy schedule's peak of open orders, with no limit

_HOUR, _OPENING = 3600, 6 * 3600
_SECONDS_A_PIECE, _ARTICLE_CHANGE, _ROLL_CHANGE = 3, 16, 45


def generate_days(
    count: int, *, seed: int = 0, jobs: int | None = None, machines: int | None = None, kind: str = "paper"
) -> list[Instance]:
    """`count` instances, as loose and tight twins that share an origin. `jobs` and `machines` fix a day's size.

    `kind` names a kind of shop, or several with commas, which take turns; `mix` is all of them. As in the paper, an
    instance that the greedy construction solves with no tardiness is dropped.
    """
    from gcsched.solver import greedy

    for name, value, low, high in (
        ("count", count, 1, 10**6),
        ("seed", seed, 0, 2**64),
        ("jobs", jobs, 1, limits.MAX_JOBS),
        ("machines", machines, 1, limits.MAX_MACHINES),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{name} must be from {low} to {high:,}, not {value}")
    known = ["paper", *KINDS]
    kinds = known if kind == "mix" else [name.strip() for name in kind.split(",")]
    for name in kinds:
        if name not in known:
            raise InputError(f"kind cannot be {name!r}; {suggest(name, [*known, 'mix'])}")
    days: list[Instance] = []
    for number in naturals(1):
        random, name = np.random.default_rng([seed, number]), kinds[(number - 1) % len(kinds)]
        day = _unlimited_day(f"{'day' if name == 'paper' else name}-{seed}-{number:03}", random, jobs, machines)
        if name != "paper":
            pressure = random.uniform(1.05, 1.35)  # so that a good search still leaves some jobs late
            slower = tuple(replace(machine, speed=round(machine.speed * pressure, 2)) for machine in day.machines)
            day = KINDS[name](replace(day, machines=slower), random)
        if day.capacity:
            peak = round(day.capacity / CAPACITY_SHARES["loose"])
        else:
            peak = max(open_now for _, open_now in open_orders(day, greedy(day).schedule.jobs))
        for label, share in CAPACITY_SHARES.items():
            twin = replace(day, name=f"{day.name}-{label}", capacity=max(1, int(share * peak)))
            if greedy(twin).total_tardiness > 0:
                days.append(twin)
        if len(days) >= count:
            break
    return days[:count]


def _unlimited_day(name: str, random: np.random.Generator, jobs: int | None, machines: int | None) -> Instance:
    """Orders leave on trucks through the day, and the shop is sized to be about just enough."""
    jobs = jobs or round(math.exp(random.uniform(*np.log(JOBS))))
    orders = max(1, round(jobs / random.uniform(3.5, 9)))
    if JOBS[0] <= jobs <= JOBS[1]:
        orders = int(np.clip(orders, *ORDERS))
    order = np.sort(np.r_[np.arange(orders), random.choice(orders, jobs - orders, p=random.dirichlet([1.5] * orders))])
    popularity = 1 / np.arange(3, 3 + max(3, round(jobs * random.uniform(0.1, 0.4))))
    article = random.choice(len(popularity), jobs, p=popularity / popularity.sum())
    roll = random.integers(0, random.integers(2, 7), orders)[order]
    bulk = random.lognormal(random.uniform(2.2, 3.6), 0.5, orders)[order]
    duration = _SECONDS_A_PIECE * np.clip(np.rint(bulk * random.lognormal(0, 0.7, jobs)), 1, 600)

    work = float(duration.sum() + jobs * _ARTICLE_CHANGE + orders * _ROLL_CHANGE)
    machines = machines or int(np.clip(round(work / _HOUR / random.uniform(5, 10)), *MACHINES))
    span = work / machines * random.uniform(0.9, 1.35)
    trucks = int(random.integers(4, 13))
    due = np.rint(_OPENING + span * (0.1 + 0.9 * random.integers(1, trucks + 1, orders) / trucks))
    known_ahead = random.random(orders) < random.uniform(0.4, 0.9)
    release = np.where(known_ahead, 0, np.rint(np.maximum(0, due - span * random.uniform(0.15, 0.5, orders))))

    lines = tuple(
        Job(
            f"j{j + 1}",
            f"o{o + 1}",
            float(p),
            float(due[o]),
            float(release[o]),
            1,
            {"article": f"a{a}", "roll": f"r{r}"},
        )
        for j, (o, p, a, r) in enumerate(zip(order, duration, article, roll, strict=True))
    )
    shop = tuple(_machine(f"m{m + 1}", span, random) for m in range(machines))
    return Instance(
        shop, lines, (SetupRule("article", _ARTICLE_CHANGE), SetupRule("roll", _ROLL_CHANGE)), None, name, name
    )


def _machine(name: str, span: float, random: np.random.Generator) -> Machine:
    """A crew that starts about on time, with a short break and a meal in a day of `span` seconds."""
    start = _OPENING + round(span * 0.03 * int(random.integers(3)))
    pause, meal = (start + round(span * random.uniform(share, share + 0.1)) for share in (0.2, 0.55))
    breaks = ((pause, pause + min(900, round(span / 32))), (meal, meal + min(1800, round(span / 16))))
    return Machine(name, round(random.uniform(0.8, 1.25), 2), start, breaks)
