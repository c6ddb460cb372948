import csv

import pytest

from experiments import run_sensitivity
from experiments.sensitivity_analysis.sensitivity_page import curves_of
from experiments.sensitivity_analysis.variations import FIGURES, vary
from gcsched.config import NAMED
from gcsched.errors import InputError
from gcsched.formats import write_instance
from tests.studies import add_days, count_executions, twin_days
from tests.tuning.toy_targets import spec
from tuning import load_runs
from tuning.study.study import Study


@pytest.mark.parametrize("base", ["table2-1", "table2-3", "table2-9"])
@pytest.mark.parametrize("figure", FIGURES)
def test_each_figure_has_its_base_and_no_configuration_twice(base, figure):
    configs = list(vary(NAMED[base], figure).values())
    assert NAMED[base] in configs
    assert all(configs.count(config) == 1 for config in configs)


def test_a_figure_changes_only_its_own_parameters():
    base = NAMED["table2-1"]
    changed = {key for config in vary(base, 5).values() for key in config if config[key] != base[key]}
    assert changed == {"q_ls", "d_ls"}
    assert list(vary(base, 3)) == ["structure jobs", "structure position", "structure time"]


def test_curves_are_means_over_seeds_against_the_best_run():
    runs = {"a": [((0.1, 540), (0.5, 40)), ((0.1, 140),)], "b": [((0.2, 240),), ((0.1, 240),)]}
    ratios = curves_of(runs, cutoff=1.0, offset=60).ratios
    assert (ratios["a"][0], ratios["a"][-1], ratios["b"][-1]) == pytest.approx((4, 1.5, 3))


def test_only_the_given_days_are_run_and_a_second_call_reads_the_store(tmp_path, monkeypatch):
    made = count_executions(monkeypatch)
    study, days = tmp_path / "study", twin_days(2)
    with Study.open(study, stage="tuning") as opened:
        add_days(opened, days[:2])
    write_instance(days[2], tmp_path / "day.json")
    options = {"instances": [tmp_path / "day.json"], "seeds": 2, "figures": [3], "workers": 1}
    page = run_sensitivity(study, cutoff=0.005, **options)
    run_sensitivity(study, **options)
    assert len(made) == len(load_runs(study)) == 6
    with (page.parent / "sensitivity.csv").open() as file:
        assert {row["instance"] for row in csv.DictReader(file)} == {"d1-loose"}
    assert (page.parent / "figure-3.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"figures": [6]}, "Figures 2, 3, 4, 5"), ({"config": "default"}, "lacks"), ({"budget": 5}, "would be enough")],
)
def test_bad_requests_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run_sensitivity(tmp_path / "study", **options)
    assert not (tmp_path / "study").exists()


def test_a_study_of_another_solver_is_refused(tmp_path):
    with Study.open(tmp_path, stage="tuning", target=spec("Bowl")) as study:
        study.add_instances()
    with pytest.raises(InputError, match="this study is about the target"):
        run_sensitivity(tmp_path)
