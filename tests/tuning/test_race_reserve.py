"""How much of a timed round is kept for the final race."""

from types import SimpleNamespace

import pytest

from tuning.tuner.race_reserve import CappedRaceReserve


@pytest.mark.parametrize(("seconds", "least", "most"), [(0.3, 16, 22), (1.0, 16, 17), (1.5, 19, 20), (9.0, 66, 66)])
def test_several_cheap_first_stages_fit_or_most_of_a_costly_one(monkeypatch, seconds, least, most):
    monkeypatch.setattr(CappedRaceReserve, "_measure_default", lambda _: seconds)
    tracker = SimpleNamespace(batch_cost=lambda: seconds / 2, seconds=lambda _: 0.0)
    record = SimpleNamespace(instances=range(20), members=[], rounds=1, unit="solver")
    reserve = CappedRaceReserve(None, tracker, SimpleNamespace(slots=1), record, record)
    assert least <= reserve.amount(run_cost=seconds / 2, budget=120) <= most
    record.rounds = 2
    assert reserve.amount(run_cost=seconds / 2, budget=120) >= min(20 * seconds, 66)
