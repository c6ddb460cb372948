"""Small random models, their optima by enumeration, and their files as the modelling libraries write them."""

import itertools
import math
import warnings
from dataclasses import dataclass, replace
from random import Random

NAMES = [
    *("gen", "bin", "end", "name", "free", "st", "max", "min", "bound", "sos", "semi", "int", "General"),
    *("RHS", "ROWS", "BOUNDS", "MARKER", "ENDATA", "OBJSENSE", "S1", "e1", "E", "nan", "x.y", "a(1,2)"),
    *("größe", "Köln", "a_name_that_is_much_longer_than_the_eight_characters_of_fixed_form"),
]


@dataclass(frozen=True)
class Variable:
    """A side of its `domain` that is not among its `bounds` is stated by a row."""

    name: str
    is_integer: bool
    domain: tuple
    bounds: tuple
    cost: float


@dataclass(frozen=True)
class Row:
    name: str
    coefficients: tuple
    constant: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Model:
    variables: tuple
    rows: tuple
    constant: float
    maximises: bool

    def optimum(self):
        """None if the model is infeasible. Only the first variable may be continuous, so it ends up at a limit."""
        others = self.variables[1:]
        objectives = []
        for rest in itertools.product(*(range(v.domain[0], v.domain[1] + 1) for v in others)):
            for value in self._extremes_of_first(rest):
                point = (value, *rest)
                objectives.append(self.constant + sum(v.cost * x for v, x in zip(self.variables, point, strict=True)))
        return (max if self.maximises else min)(objectives, default=None)

    def _extremes_of_first(self, rest):
        low, high = self.variables[0].domain
        for row in self.rows:
            own, *others = row.coefficients
            activity = row.constant + sum(a * x for a, x in zip(others, rest, strict=True))
            least = -math.inf if row.lower is None else row.lower - activity
            most = math.inf if row.upper is None else row.upper - activity
            if own:
                ends = sorted((least / own, most / own))
                low, high = max(low, ends[0]), min(high, ends[1])
            elif not least - 1e-9 <= 0 <= most + 1e-9:
                return ()
        if self.variables[0].is_integer:
            low, high = math.ceil(low - 1e-9), math.floor(high + 1e-9)
        return (low, high) if low <= high + 1e-9 else ()


def draw_model(seed):
    random = Random(seed)
    count = random.randint(2, 4)
    unit = random.choice([1, 1, 0.1, 1e-6])
    variables, rows = [], []
    for place, name in enumerate(random.sample(NAMES, count)):
        low = random.choice([0, 0, -3, -1, 2])
        domain = (low, low + random.choice([0, 1, 1, 2, 4]))
        bounds = tuple(side if random.random() < 0.7 else None for side in domain)
        cost = unit * random.choice([-7, -2, -1, 0, 1, 3, 5])
        variables.append(Variable(name, place > 0 or random.random() < 0.5, domain, bounds, cost))
        only_this = tuple(float(other == place) for other in range(count))
        stated = [side if bound is None else None for side, bound in zip(domain, bounds, strict=True)]
        if stated != [None, None]:
            rows.append(Row(f"domain{place}", only_this, 0, *stated))
    inside = [random.randint(*variable.domain) for variable in variables]
    for name in random.sample(NAMES, random.randint(1, 3)):
        coefficients = tuple(random.choice([-3, -1, -0.5, 0.29, 1, 1, 2]) for _ in variables)
        constant = random.choice([0, 0, 2, -1.5])
        level = constant + sum(a * x for a, x in zip(coefficients, inside, strict=True))
        level = round(level + random.choice([0, 0, 0, 0, 0, 0, 0.25, 0.25, 40]), 6)
        sides = random.choice([(level, level), (level - 1, None), (None, level + 1), (level - 1, level + 2)])
        rows.append(Row(name, coefficients, constant, *sides))
    return Model(tuple(variables), tuple(rows), unit * random.choice([0, 0, 10, -2.5]), random.random() < 0.5)


def _one_sided(row):
    """For the libraries without ranges: (suffix of the name, sense, side)."""
    if row.lower == row.upper:
        return [("", "=", row.lower)]
    sides = [(">=", row.lower), ("<=", row.upper)]
    return [("_2" * place, *side) for place, side in enumerate(side for side in sides if side[1] is not None)]


def write_with_pulp(model, path):
    """Each writer returns the model that its file states. PuLP's files leave out the objective's constant."""
    import pulp

    problem = pulp.LpProblem("drawn", pulp.LpMaximize if model.maximises else pulp.LpMinimize)
    xs = [problem.add_variable(v.name, *v.bounds, "Integer" if v.is_integer else "Continuous") for v in model.variables]
    problem += pulp.lpSum(v.cost * x for v, x in zip(model.variables, xs, strict=True)) + model.constant
    for row in model.rows:
        total = pulp.lpSum(a * x for a, x in zip(row.coefficients, xs, strict=True)) + row.constant
        for suffix, sense, side in _one_sided(row):
            problem += {"=": total == side, ">=": total >= side, "<=": total <= side}[sense], row.name + suffix
    if path.suffix == ".lp":
        problem.writeLP(path)
    else:
        problem.writeMPS(path, with_objsense=len(model.rows) % 2 == 0)
    return replace(model, constant=0)


def write_with_pyomo(model, path):
    import pyomo.environ as pyomo

    concrete, xs = pyomo.ConcreteModel(), []
    labels = {}
    for place, v in enumerate(model.variables):
        xs.append(pyomo.Var(domain=pyomo.Integers if v.is_integer else pyomo.Reals, bounds=v.bounds))
        concrete.add_component(f"variable{place}", xs[-1])
        labels[f"variable{place}"] = v.name
    total = sum(v.cost * x for v, x in zip(model.variables, xs, strict=True)) + model.constant
    concrete.goal = pyomo.Objective(expr=total, sense=pyomo.maximize if model.maximises else pyomo.minimize)
    for place, row in enumerate(model.rows):
        total = sum(a * x for a, x in zip(row.coefficients, xs, strict=True)) + row.constant
        concrete.add_component(f"row{place}", pyomo.Constraint(expr=(row.lower, total, row.upper)))
    concrete.write(str(path), io_options={"labeler": lambda part: labels.get(part.name, part.name)})
    return model


def write_with_linopy(model, path):
    """linopy takes no constant in the objective."""
    import linopy

    own = linopy.Model()
    xs = []
    for v in model.variables:
        lower = -math.inf if v.bounds[0] is None else v.bounds[0]
        upper = math.inf if v.bounds[1] is None else v.bounds[1]
        xs.append(own.add_variables(lower, upper, name=v.name, integer=v.is_integer))
    for row in model.rows:
        total = own.linexpr(*zip(row.coefficients, xs, strict=True))
        for suffix, sense, side in _one_sided(row):
            own.add_constraints(total, sense, side - row.constant, name=row.name + suffix)
    costs = [v.cost for v in model.variables]
    own.add_objective(own.linexpr(*zip(costs, xs, strict=True)), sense="max" if model.maximises else "min")
    with warnings.catch_warnings(action="ignore"):
        own.to_file(path, explicit_coordinate_names=len(model.rows) % 2 == 0, progress=False)
    return replace(model, constant=0)


WRITERS = {"pulp": write_with_pulp, "pyomo": write_with_pyomo, "linopy": write_with_linopy}
