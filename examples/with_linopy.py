import linopy
import numpy as np

import experiments
import portfolio


def loading_plan(day):
    weights, profits = np.random.default_rng(day).integers(10, 100, (2, 30))
    model = linopy.Model()
    take = model.add_variables(coords={"item": range(30)}, binary=True, name="take")
    model.add_objective((take * profits).sum() - model.add_variables(100, 100, name="fee"), sense="max")
    model.add_constraints((take * weights).sum() <= 600, name="weight")
    return model


experiments.run_study("1min", solver="highs", instances=map(loading_plan, range(5)), cutoff=1, study="study")
today = loading_plan(5)
found = portfolio.solve_problem(today, "study/model", time_limit="1min")
print(found.status, today.objective.value, np.flatnonzero(today.variables["take"].solution).tolist())
