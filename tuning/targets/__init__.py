"""What can be tuned: the built-in solver, a Python object or an external program."""
