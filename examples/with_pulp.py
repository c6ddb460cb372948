import numpy as np
import pulp

import experiments
import portfolio


def loading_plan(day):
    weights, profits = np.random.default_rng(day).integers(10, 100, (2, 30)).tolist()
    problem = pulp.LpProblem("loading", pulp.LpMaximize)
    take = [problem.add_variable(f"take_{item}", cat="Binary") for item in range(30)]
    problem += pulp.lpDot(profits, take) - 100
    problem += pulp.lpDot(weights, take) <= 600, "weight"
    return problem


experiments.run_study("1min", solver="highs", instances=map(loading_plan, range(5)), cutoff=1, study="study")
today = loading_plan(5)
found = portfolio.solve_problem(today, "study/model", time_limit="1min")
print(found.status, today.objective.value(), [x.name for x in today.variables() if x.value()])
