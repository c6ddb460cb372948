"""The problem in plain Python: days, schedules, and the rules that a schedule must keep."""
