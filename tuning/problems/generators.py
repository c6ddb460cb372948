"""Small models of textbook families, for a study that is given none. Some default solves most within a second."""

from collections.abc import Callable, Iterable, Mapping
from itertools import combinations, pairwise, product
from random import Random

Terms = Mapping[str, float]


class _Mps:
    """A model to minimise. Variables are binary unless `bounds` has them, and integer unless they are `continuous`."""

    def __init__(self, costs: Terms, bounds: Terms | None = None, continuous: Iterable[str] = ()) -> None:
        self._bounds = bounds or {}
        self._continuous = set(continuous)
        self._columns = {name: {"cost": cost} for name, cost in costs.items()}
        self._rows: list[tuple[str, float]] = []

    def add(self, terms: Terms, sense: str, side: float) -> None:
        """`sense` is L, E or G."""
        for name, value in terms.items():
            self._columns.setdefault(name, {})[f"r{len(self._rows)}"] = value
        self._rows.append((sense, side))

    def __str__(self) -> str:
        lines = [
            "NAME generated",
            "ROWS",
            " N cost",
            *(f" {s} r{row}" for row, (s, _) in enumerate(self._rows)),
            "COLUMNS",
        ]
        for name, column in self._columns.items():
            entries = [f" {name} {row} {value}" for row, value in column.items()]
            is_integer = name not in self._continuous
            lines += [" m 'MARKER' 'INTORG'", *entries, " m 'MARKER' 'INTEND'"] if is_integer else entries
        lines += ["RHS", *(f" rhs r{row} {side}" for row, (_, side) in enumerate(self._rows)), "BOUNDS"]
        return "\n".join([*lines, *(f" UP b {name} {self._bounds.get(name, 1)}" for name in self._columns), "ENDATA\n"])


def assignment(random: Random) -> str:
    """Generalised assignment, in which cheap tasks take much capacity."""
    agents = range(random.randint(3, 4))
    tasks = range(random.randint(16, 22))
    size = {f"x{a}_{t}": random.randint(5, 60) for a, t in product(agents, tasks)}
    model = _Mps({name: 80 - weight + random.randint(-10, 10) for name, weight in size.items()})
    for t in tasks:
        model.add({f"x{a}_{t}": 1 for a in agents}, "E", 1)
    for a in agents:
        own = {f"x{a}_{t}": size[f"x{a}_{t}"] for t in tasks}
        model.add(own, "L", int(0.8 * sum(own.values()) / len(agents)))
    return str(model)


def job_shop(random: Random) -> str:
    """The makespan, with a big-M pair of rows for every two jobs on a machine."""
    jobs = range(random.randint(7, 9))
    machines = range(random.randint(5, 7))
    time = {f"s{j}_{m}": random.randint(1, 30) for j, m in product(jobs, machines)}
    model = _Mps({"end": 1}, dict.fromkeys([*time, "end"], horizon := sum(time.values())))
    for j in jobs:
        for first, then in pairwise([*(f"s{j}_{m}" for m in random.sample(machines, len(machines))), "end"]):
            model.add({then: 1, first: -1}, "G", time[first])
    for (j, k), m in product(combinations(jobs, 2), machines):
        one = f"s{j}_{m}"
        other = f"s{k}_{m}"
        order = f"y{j}_{k}_{m}"
        model.add({other: 1, one: -1, order: -horizon}, "G", time[one] - horizon)
        model.add({one: 1, other: -1, order: horizon}, "G", time[other])
    return str(model)


def independent_set(random: Random) -> str:
    """The heaviest in a random graph."""
    nodes = [f"x{node}" for node in range(random.randint(60, 85))]
    model = _Mps({node: -random.randint(1, 10) for node in nodes})
    for pair in combinations(nodes, 2):
        if random.random() < 0.25:
            model.add(dict.fromkeys(pair, 1), "L", 1)
    return str(model)


def facility_location(random: Random) -> str:
    """With capacities, and demands that may be split."""
    sites = range(random.randint(14, 20))
    demand = [random.randint(5, 35) for _ in range(random.randint(25, 35))]
    place = [complex(random.random(), random.random()) for _ in (*demand, *sites)]
    share = {f"x{s}_{c}": round(10 * d * abs(place[c] - place[~s]), 1) for s in sites for c, d in enumerate(demand)}
    capacity = [round(random.uniform(1.5, 4.5) * sum(demand) / len(sites)) for _ in sites]
    model = _Mps({f"y{s}": round(random.uniform(55, 65) * capacity[s] ** 0.5) for s in sites} | share, None, share)
    for c in range(len(demand)):
        model.add({f"x{s}_{c}": 1 for s in sites}, "E", 1)
    for s in sites:
        model.add({f"x{s}_{c}": d for c, d in enumerate(demand)} | {f"y{s}": -capacity[s]}, "L", 0)
    return str(model)


def set_cover(random: Random) -> str:
    """With costs that follow the sets' sizes."""
    items = range(random.randint(45, 60))
    sets = {f"x{k}": {k % len(items), *random.sample(items, random.randint(4, 9))} for k in range(2 * len(items))}
    model = _Mps({name: len(own) + random.randint(0, 20) for name, own in sets.items()})
    for item in items:
        model.add({name: 1 for name, own in sets.items() if item in own}, "G", 1)
    return str(model)


def three_sat(random: Random) -> str:
    """Uniform, at the phase transition."""
    variables = range(1, random.randint(150, 200))
    count = round(4.26 * len(variables))
    return _dimacs([[v * random.choice((1, -1)) for v in random.sample(variables, 3)] for _ in range(count)])


def colouring(random: Random) -> str:
    """Four colours for a random graph."""
    nodes = range(random.randint(60, 90))
    colours = range(1, 5)
    edges = [random.sample(nodes, 2) for _ in range(round(4.4 * len(nodes)))]
    clauses = [[4 * node + colour for colour in colours] for node in nodes]
    return _dimacs(clauses + [[-4 * node - colour for node in edge] for edge in edges for colour in colours])


def _dimacs(clauses: list[list[int]]) -> str:
    header = f"p cnf {max(abs(literal) for clause in clauses for literal in clause)} {len(clauses)}\n"
    return header + "".join(" ".join(map(str, [*clause, "0\n"])) for clause in clauses)


FAMILIES: dict[str, list[Callable[[Random], str]]] = {
    ".mps": [assignment, job_shop, independent_set, facility_location, set_cover],
    ".cnf": [three_sat, colouring],
}
"""By suffix."""
