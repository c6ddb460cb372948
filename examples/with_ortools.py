import numpy as np
from ortools.sat.python import cp_model

import experiments
import portfolio


def loading_plan(day):
    weights, profits = np.random.default_rng(day).integers(10, 100, (2, 30)).tolist()
    model = cp_model.CpModel()
    take = [model.new_bool_var(f"take_{item}") for item in range(30)]
    model.maximize(cp_model.LinearExpr.weighted_sum(take, profits) - 100)
    model.add(cp_model.LinearExpr.weighted_sum(take, weights) <= 600)
    return model, take


experiments.run_study("1min", solver="cpsat", instances=[loading_plan(d)[0] for d in range(5)], cutoff=1, study="study")
today, take = loading_plan(5)
found = portfolio.solve_problem(today, "study/model", time_limit="1min")
print(found.status, found.objective, [x.name for x in take if found.value(x)])
