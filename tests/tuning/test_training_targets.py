"""What a runtime search learns from whole, capped and unsolved runs."""

from functools import partial

import numpy as np
import pytest
from ConfigSpace import (
    ConfigurationSpace,
    EqualsCondition,
    OrdinalHyperparameter,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.studies import timed_trial
from tuning.objectives.runtime import Runtime
from tuning.smac.adapter import Smac, TrainingTargets
from tuning.smac.trend import Basis, Trend
from tuning.spaces.vectors import VectorSpace
from tuning.tuner.recommendation import posterior_mode, pruned
from tuning.tuner.regression import Regression
from tuning.tuner.training_targets import LogTimes

CUTOFF, UNSOLVED = 100, 1000
timed = partial(timed_trial, cutoff=CUTOFF)


def test_a_capped_run_counts_as_longer_than_its_bound_but_not_as_unsolved():
    excess = LogTimes([*(timed("day", seconds) for seconds in (1, 2, 4)), timed("day", 50, cap=2)], CUTOFF).excess
    assert excess[1] < excess[3] < excess[1] + np.log(10)


def test_effects_keep_their_size_when_most_runs_are_capped():
    random = np.random.default_rng(0)
    terms, effects = random.choice([-0.5, 0.5], (1000, 3)), [0.3, -0.1, 0]
    seconds = np.exp(terms @ effects + random.normal(0, 0.2, len(terms)))
    trials = [timed("day", value, cap=0.85) for value in seconds]
    assert np.mean([trial.capped_at is not None for trial in trials]) > 0.7
    assert LogTimes(trials, CUTOFF, terms).weights == pytest.approx(effects, abs=0.04)


def test_a_trick_for_trivial_days_does_not_outweigh_the_long_ones():
    terms = np.array([[-0.5], [0.5]] * 100)
    trivial = [timed("trivial", 0.01 * np.exp(-x)) for [x] in terms[:180]]
    long = [timed("long", np.exp(0.3 * x)) for [x] in terms[180:]]
    assert LogTimes(trivial + long, CUTOFF, terms).weights[0] > 0.2


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.sampled_from("abc"), st.floats(-7, 6), st.floats(-5, 6), st.floats(-1, 1)), min_size=1))
def test_any_runs_give_a_trend_that_can_be_drawn_from(runs):
    trials = [timed(day, np.exp(log), min(np.exp(cap), CUTOFF)) for day, log, cap, _ in runs]
    times = LogTimes(trials, CUTOFF, np.array([[x, x] for *_, x in runs]))
    draws = Trend(None, times.weights, times.covariance).draw(2, np.random.RandomState(0))
    assert np.isfinite([*draws.ravel(), *times.excess, *times.residuals]).all()


def test_terms_tell_all_values_apart_and_ignore_an_inactive_parameter():
    space = ConfigurationSpace({"kind": ["a", "b", "c"], "switch": ["on", "off"], "size": (1, 9), "fixed": "x"})
    space.add(OrdinalHyperparameter("level", [1, 2, 3]))
    space.add(EqualsCondition(space["size"], space["switch"], "on"))
    space.seed(0)
    vectors = np.array([config.get_array() for config in space.sample_configuration(300)])
    rows = Basis(space)(vectors)
    assert len(np.unique(rows, axis=0)) == len(np.unique(np.nan_to_num(vectors, nan=-1), axis=0))
    assert not Basis(space)(np.full((1, len(space)), np.nan)).any()


def switches_on_in_the_last_runs(seed, with_trend):
    """Of 20 switches that each save a tenth of the time, where the noise is twice that."""
    space = ConfigurationSpace({f"p{number}": [0, 1] for number in range(20)})
    terms, random, trials = Basis(space), np.random.default_rng(seed), []

    def targets_for(configurations):
        times = LogTimes(trials, CUTOFF, terms(configurations))
        return TrainingTargets(times.residuals, Trend(terms, times.weights, times.covariance))

    smac = Smac(space, {"day": [0]}, seed, timed=True, targets_for=targets_for if with_trend else None)
    switched_on = []
    for _ in range(300):
        request = smac.ask(CUTOFF)
        switched_on.append(sum(request.config.values()))
        trials.append(timed("day", np.exp(random.normal(-0.1 * switched_on[-1], 0.2))))
        smac.tell(request.config, "day", request.seed, trials[-1].score)
    return np.median(switched_on[-50:])


def test_a_search_with_a_trend_settles_many_small_effects_that_noise_hides():
    """A search's path depends on the processor's rounding, so no one seed decides."""
    with_trend, without = (
        np.median([switches_on_in_the_last_runs(seed, wanted) for seed in range(3)]) for wanted in (True, False)
    )
    assert with_trend >= 17 > without


@pytest.mark.parametrize("effect", [0.4, -0.4])
def test_a_change_that_was_never_tried_is_expected_to_do_what_the_others_did(effect):
    space = ConfigurationSpace({f"p{number:02}": [0, 1] for number in range(20)})
    vectors = VectorSpace(space, 0).sample(60) * ([0] + [1] * 19)
    trials = [timed("day", np.exp(effect * (row.sum() - 10))) for row in vectors]
    terms = Basis(space, start=np.zeros(20))
    times = LogTimes(trials, CUTOFF, terms(vectors))
    start, changed = Trend(terms, times.weights, times.covariance).predict(np.eye(2, 20, k=-1))
    assert changed - start == pytest.approx(effect, abs=0.1)


def test_the_recommendation_has_the_changes_that_matter_and_no_others():
    space = ConfigurationSpace({name: [0, 1] for name in ("good", "bad", "idle", "slight")} | {"x": (0.0, 1.0)})
    random, vectors = np.random.default_rng(0), VectorSpace(space, 0).sample(400)
    effects = vectors @ [{"good": -0.5, "bad": 0.5, "slight": -0.004}.get(name, 0) for name in space]
    trials = [timed("day", seconds) for seconds in np.exp(effects + random.normal(0, 0.02, len(vectors)))]
    times = LogTimes(trials, CUTOFF, Basis(space)(vectors))
    trend, lucky = Trend(Basis(space), times.weights, times.covariance), dict.fromkeys(space, 1) | {"good": 0, "x": 0.9}
    default = dict.fromkeys(space, 0) | {"x": 0.5}
    assert pruned(space, trend, posterior_mode(space, trend, lucky, vectors), default) == default | {"good": 1}
    assert pruned(space, trend, lucky, default) == default


def test_a_change_to_the_start_needs_evidence_but_the_starts_own_changes_do_not():
    space = ConfigurationSpace({name: [0, 1] for name in ("doubtful", "preset", "sure")})
    trend = Trend(Basis(space), np.array([-0.1, -0.1, -0.1]), np.diag([0.2, 0.2, 0.05]) ** 2)
    start = {"doubtful": 0, "preset": 1, "sure": 0}
    assert pruned(space, trend, dict.fromkeys(space, 1), start) == start | {"sure": 1}


def test_the_recommendation_follows_no_slope_to_where_no_run_has_been():
    space = ConfigurationSpace({"decay": (0.0, 1.0), "kind": ["a", "b", "c"]})
    vectors = VectorSpace(space, 0).sample(200) * [0.9, 1]
    trials = [
        timed("day", np.exp(-decay - 0.1 * kind))._replace(point=row) for row, (decay, kind) in enumerate(vectors)
    ]
    _, trend, proven = Regression(space, Runtime(), CUTOFF, vectors.__getitem__).fit(trials)
    favourite = posterior_mode(space, trend, {"decay": 0.5, "kind": "a"}, proven)
    assert 0.75 < favourite["decay"] < 0.9
    assert favourite["kind"] == "c"
