"""Tuning in a copy of one of the cases in tests/data/own-solver."""

from pathlib import Path

from tuning import TargetSpec, tune


def tune_here(command="./solve {instance} {x}", *, space="s.pcs", rules=None, budget="60runs", **options):
    target = TargetSpec.from_options(None, command, space, **rules or {})
    return tune(budget, target=target, **{"instances": ["in"], "cutoff": 60, "workers": 1, **options})


def write_solver(text):
    Path("solve").write_text(f"#!/bin/sh\n{text}\n")
