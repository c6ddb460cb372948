from dataclasses import replace

import pytest

from gcsched.errors import InputError
from gcsched.formats import write_instance
from portfolio import build_portfolio, pick_member
from tests.studies import count_executions, twin_days
from tuning import run
from tuning.formats.days import unpack_day
from tuning.study.study import Study


def written(folder, days):
    for day in days:
        write_instance(day, folder / day.origin / f"{day.name}.json")
    return [folder]


def test_a_study_keeps_its_objective_for_later_days_and_its_model_warns_of_another(tmp_path, monkeypatch):
    count_executions(monkeypatch, pretend=True)
    days, folder, quick = twin_days(2), tmp_path / "study", {"workers": 1, "cutoff": 1, "selector": "neighbours"}
    build_portfolio(folder, instances=written(tmp_path / "days", days[:2]), objective="orders", **quick)
    build_portfolio(folder, instances=written(tmp_path / "days", days), **quick)
    with Study.read(folder) as study:
        stored = [unpack_day(study.content(entry.digest), entry.name) for entry in study.instances()]
    assert [day.digest for day in stored] == [replace(day, objective="orders").digest for day in days]
    by_line, by_order = (" ".join(pick_member(day, folder).warnings) for day in (days[0], stored[0]))
    assert "objective is jobs, but the model was trained for orders" in by_line
    assert "objective" not in by_order
    with pytest.raises(InputError, match="objective is orders, not jobs; use another"):
        build_portfolio(folder, objective="jobs")


def test_days_that_disagree_on_the_objective_are_refused_by_name(tmp_path):
    loose, tight = twin_days(1)
    days = written(tmp_path / "days", [loose, replace(tight, objective="orders")])
    with pytest.raises(InputError, match=r"d0-tight\.json has the objective orders.*--objective"):
        build_portfolio(tmp_path / "study", instances=days, workers=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "order"}, "unknown objective 'order'.*orders"),
        ({"objective": "runtime"}, "describes your own solver"),
        ({"objective": "orders", "target": "tests.tuning.toy_targets:Bowl"}, "is for the built-in solver"),
    ],
)
def test_an_objective_that_the_solver_lacks_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run.main(budget="1h", study=tmp_path / "study", **options)
    assert not (tmp_path / "study").exists()
