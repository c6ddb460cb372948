"""How much of a timed round is kept for the final race."""

from types import SimpleNamespace

import pytest

from tuning.tuner.race_reserve import RaceReserve


@pytest.mark.parametrize(("seconds", "least", "most"), [(0.3, 18, 27), (1.0, 24, 27), (1.5, 30, 34), (9.0, 60, 67)])
def test_several_first_heats_fit_where_they_are_cheap_and_one_where_they_are_not(monkeypatch, seconds, least, most):
    monkeypatch.setattr(RaceReserve, "_measure_default", lambda _: seconds)
    study = SimpleNamespace(objective=SimpleNamespace(is_runtime=True))
    tracker = SimpleNamespace(wave=lambda: seconds, seconds=lambda _: 0.0)
    record = SimpleNamespace(instances=range(20), members=[], unit="solver")
    reserve = RaceReserve(study, tracker, SimpleNamespace(slots=1), record, record)
    assert least <= reserve.amount(pace=seconds, budget=120) <= most + 1
