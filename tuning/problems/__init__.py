"""The kinds of model that the ready-made solvers take: reading them, their features, and checking a solution."""
