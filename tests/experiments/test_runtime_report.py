"""What a report says of run times."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.report.tuning_section import _compared
from portfolio import Measure, Scenario
from portfolio.evaluation.evaluate import evaluate

DEFAULT = np.array([1.0] * 26 + [100.0] * 4) * np.linspace(0.9, 1, 30)


@pytest.mark.parametrize(
    ("own", "interval"), [(DEFAULT / 2, "0.500 to 0.500"), (np.where(DEFAULT > 50, 5, DEFAULT * 0.8), "0.069 to 0.213")]
)
def test_the_interval_of_a_par10_ratio_is_that_of_the_ratio(own, interval):
    assert interval in _compared(own, DEFAULT, np.arange(30), is_logarithmic=False)


def timed(runs, **more):
    names = [f"i{k}" for k in range(len(runs))]
    algorithms = ["default", *(f"c{k}" for k in range(1, runs.shape[1]))]
    arguments = {"features": np.zeros((len(runs), 1)), "feature_names": ["none"], "baselines": {"default": "default"}}
    more = {"measure": Measure("runtime", "runtime"), "cutoff": 10} | more
    return Scenario(name="timed", instances=names, algorithms=algorithms, runs=runs, **arguments, **more)


def advice(scenario):
    return evaluate(scenario, selector="neighbours").verdict


def test_there_is_little_to_select_only_if_a_perfect_choice_gains_little():
    random = np.random.default_rng(0)
    true = random.normal(0, 0.05, (1000, 5)) - [0.03, 0, 0, 0, 0]
    noisy = timed(true[:, :, None] + random.normal(0, 0.1, (1000, 5, 2)), measure=Measure("loss", "log_ratio"))
    assert "little to select" not in " ".join(advice(noisy).details)
    assert "little to select" in " ".join(
        advice(
            replace(noisy, runs=noisy.runs[:200] / 100, instances=noisy.instances[:200], features=noisy.features[:200])
        ).details
    )


def test_a_configuration_that_is_nearly_always_faster_is_advised_though_timeouts_blur_par10():
    default = np.concatenate([np.geomspace(0.05, 8, 77), [100, 100, 9]])
    faster = np.concatenate([default[:77] / 2, [9, 9, 100]])
    verdict = advice(timed(np.column_stack([default, faster])))
    assert verdict.advice == "single best"
    assert verdict.headline.endswith("timeouts fell from 2 to 1.")


def test_the_mean_that_a_study_minimises_decides_between_speed_and_safety():
    default = np.full(80, 4.0)
    risky = timed(np.column_stack([default, np.where(np.arange(80) % 10, 0.1, 100)]))
    assert advice(risky).advice == "default"
    assert advice(replace(risky, measure=Measure("runtime", "runtime", geometric=True))).advice == "single best"


def test_a_default_that_is_wrong_is_not_advised():
    scenario = timed(np.array([[1.0, 2.0]] * 20), baseline_only=["default"], disqualified=["default"])
    assert advice(scenario).advice == "single best"
