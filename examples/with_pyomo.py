import numpy as np
import pyomo.environ as pyo

import experiments
import portfolio


def loading_plan(day):
    weights, profits = np.random.default_rng(day).integers(10, 100, (2, 30)).tolist()
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(30), domain=pyo.Binary)
    model.profit = pyo.Objective(expr=pyo.sum_product(profits, model.take) - 100, sense=pyo.maximize)
    model.weight = pyo.Constraint(expr=pyo.sum_product(weights, model.take) <= 600)
    return model


experiments.run_study("1min", solver="highs", instances=map(loading_plan, range(5)), cutoff=1, study="study")
today = loading_plan(5)
found = portfolio.solve_problem(today, "study/model", time_limit="1min")
print(found.status, pyo.value(today.profit), [item for item in today.take if pyo.value(today.take[item])])
