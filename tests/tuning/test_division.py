import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuning.division import Claim, divide
from tuning.tuner.step_plan import Outlook, is_too_short_to_search, step_allowances

amounts = st.floats(0, 1000).map(lambda amount: round(amount, 2))
claims = st.builds(lambda w, a, b: Claim(w, a, a + b), amounts, amounts, amounts | st.just(math.inf))


def test_shares_follow_the_weights_within_their_limits():
    shares = divide(100, {"a": Claim(1, most=10), "b": Claim(1), "c": Claim(2), "d": Claim(least=30)})
    assert shares == pytest.approx({"a": 10, "b": 20, "c": 40, "d": 30})


def test_earlier_claims_are_served_first_when_the_amount_is_short():
    assert divide(10, {"a": Claim(1, 8), "b": Claim(9, 8), "c": Claim(9)}) == {"a": 8, "b": 2, "c": 0}


@given(st.floats(0, 5000), st.lists(claims, min_size=1, max_size=6))
def test_all_that_can_be_used_is_shared_out_and_no_more(amount, listed):
    shares = divide(amount, dict(enumerate(listed)))
    usable = sum(claim.most if claim.weight else claim.least for claim in listed)
    assert sum(shares.values()) == pytest.approx(min(amount, usable), abs=1e-6)
    assert all(0 <= shares[place] <= claim.most for place, claim in enumerate(listed))


@pytest.mark.parametrize(
    ("seconds", "best_presets_seconds", "searches"), [(300, 10, False), (300, 2, True), (1000, 10, True)]
)
def test_the_best_presets_time_decides_whether_a_search_fits(seconds, best_presets_seconds, searches):
    outlook = Outlook(seconds, "search", True, 0, 1, 1, 14, 10.0, best_presets_seconds, True, 10)
    assert is_too_short_to_search(outlook) != searches


def test_the_final_race_gets_the_time_of_a_search_that_is_left_out():
    outlook = Outlook(60, "race", True, 0, 1, 1, 14, 1.0, 1.0, True, 10, skips_search=True)
    assert step_allowances(outlook) == pytest.approx({"race": 44, "confirmation": 16, "later rounds": 0})


def test_a_budget_that_can_confirm_nothing_keeps_nothing_back():
    assert "confirmation" not in step_allowances(Outlook(6, "search", True, 0, 1, 1, 0, 1.0, 1.0, True, 10))
    assert step_allowances(Outlook(14, "search", True, 0, 1, 1, 0, 1.0, 1.0, True, 10))["confirmation"] == 10
