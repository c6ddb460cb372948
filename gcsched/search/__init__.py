"""The search beyond the paper: simulated annealing over the job list."""
