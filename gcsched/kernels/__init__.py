"""What the compiled solvers share: a day as arrays, the timing rules, and how kernels are compiled."""
