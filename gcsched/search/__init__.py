"""The default search: simulated annealing over the job list, from whichever start suits the day."""
