"""Scenarios that irace takes, and so must we."""

import re
import sys
from pathlib import Path

import pytest
from ConfigSpace import Configuration

from gcsched.errors import InputError
from tuning import TargetSpec, tune
from tuning.run_rules import RunRules
from tuning.scenario.irace_scenario import read_scenario
from tuning.spaces.files import read_space, space_to_json
from tuning.spaces.irace import read_parameters
from tuning.spaces.vectors import VectorSpace
from tuning.targets.arguments import Spelling


@pytest.mark.parametrize(
    ("more", "objective"), [("", "runtime"), ("capping = 0", "quality"), ("elitist = 0", "quality")]
)
def test_a_time_budget_and_a_bound_turn_capping_on(case, more, objective):
    case("irace4-capping-default")
    Path("scenario.txt").write_text(Path("scenario.txt").read_text() + f"\n{more}\n")
    scenario = read_scenario(Path("scenario.txt"), RunRules())
    assert scenario.target.rules.objective == objective
    assert ["as in irace 4" in note for note in scenario.notes] == [True] * (not more)


@pytest.mark.parametrize("name", ["runner-stderr", "runner-other-python"])
def test_a_runner_may_print_to_standard_error_or_have_a_python_of_its_own(case, name, monkeypatch):
    case(name)
    monkeypatch.delenv("PYTHONPATH")
    own = f"#!{sys.executable} -S\nimport os; assert 'PYTHONPATH' not in os.environ"
    Path("target-runner").write_text(Path("target-runner").read_text().replace("#!/usr/bin/python3", own))
    assert "failed" not in tune("30runs", scenario="scenario.txt", workers=1).summary


def test_a_bound_may_be_an_expression(case):
    case("irace-bound-expression")
    assert read_space(Path("parameters.txt"))["x"].upper == 1024
    for bounds, ends in {
        "i (1L, max(2, 8))": (1, 8),
        "r (1/4, 2*(1+2))": (0.25, 6),
        "r,log (10^-3, 1)": (0.001, 1),
    }.items():
        x = read_parameters(f'x "" {bounds}', "p", digits=4)["x"]
        assert (x.lower, x.upper) == ends
    with pytest.raises(InputError, match="depends on another parameter"):
        read_parameters('y "" i (1, 5)\nx "" i (1, "y * 2")', "p")


@pytest.mark.parametrize("kind", ["r (-1000, 1000)", "r,log (0.01, 100)", "r,log (0.001, 100000)"])
def test_no_value_has_more_than_its_digits(kind):
    space = read_parameters(f'x "" {kind}', "p", digits=4)
    spelling, rows = Spelling(space_to_json(space)), VectorSpace(space, 1).sample(300)
    texts = [spelling.text("x", float(Configuration(space, vector=row)["x"])) for row in rows]
    assert [text for text in texts if not re.fullmatch(r"-?\d+(\.\d{1,4})?", text)] == []


def test_parameters_can_be_joined_to_their_names(case):
    case("wrong-answer")
    solver = TargetSpec.from_options(None, "./solve.sh -q {params=} {instance}", "space.pcs").load()
    assert solver.arguments(solver.default(), "f", 0, 1)[1:] == ["-q", "--effort=5", "--prune=safe", "f"]
    assert solver.arguments_of(solver.default()) == ["--effort=5", "--prune=safe"]
