import numpy as np
import pytest
from scipy import stats

from portfolio.evaluation.held_out import corrected_virtual_best
from tuning.significance import Bootstrap, paired_p_value


def test_the_interval_of_a_mean_is_near_the_normal_one():
    values = np.random.default_rng(0).normal(5, 2, 400)
    estimate = Bootstrap(np.arange(400)).mean(values)
    half = 1.96 * stats.sem(values)
    assert (estimate.low, estimate.high) == pytest.approx((values.mean() - half, values.mean() + half), abs=0.02)


def test_twins_add_no_certainty():
    values = np.random.default_rng(0).normal(0.3, 1, 30)
    twins, origins = np.repeat(values, 4), np.repeat(np.arange(30), 4)
    alone, together = Bootstrap(np.arange(30)).mean(values), Bootstrap(origins).mean(twins)
    assert (together.low, together.high) == pytest.approx((alone.low, alone.high))
    assert paired_p_value(twins, origins) == paired_p_value(values, np.arange(30))


@pytest.mark.parametrize(("count", "tolerance"), [(10, 1e-12), (40, 0.02)])
def test_the_sign_flip_test_agrees_with_scipy(count, tolerance):
    values = np.random.default_rng(1).normal(0.2, 1, count)
    options = {"permutation_type": "samples", "n_resamples": 100_000, "random_state": 0, "alternative": "greater"}
    expected = stats.permutation_test((values,), np.mean, **options).pvalue
    assert paired_p_value(values, np.arange(count)) == pytest.approx(expected, abs=tolerance)


def test_no_difference_is_no_evidence_and_no_gap_has_no_share():
    assert paired_p_value(np.zeros(20), np.arange(20)) == 1
    assert Bootstrap(np.arange(5)).ratio(lambda a, b: (a, b), np.ones(5), np.zeros(5)) is None


def test_the_corrected_virtual_best_is_scored_on_the_seed_that_did_not_pick():
    assert corrected_virtual_best(np.array([[[1.0, 9.0], [5.0, 3.0]], [[1.0, 2.0], [7.0, 8.0]]])).tolist() == [7, 1.5]
    assert corrected_virtual_best(np.array([[[1.0, 9.0], [5.0, np.nan]]])) is None


def test_the_corrected_virtual_best_gains_nothing_from_noise():
    runs = np.random.default_rng(0).normal(0, 1, (10_000, 9, 2))
    assert runs.mean(axis=2).min(axis=1).mean() < -0.9
    assert corrected_virtual_best(runs).mean() == pytest.approx(0, abs=0.1)
