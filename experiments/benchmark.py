"""`python -m experiments.benchmark`: the earlier name of `python -m benchmarks`."""

from importlib import import_module

from gcsched.support.command import run

main = import_module("experiments.benchmarks.__main__").main

if __name__ == "__main__":
    run(main, "python -m experiments.benchmark")
