import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from experiments import cross_validate_scenario
from experiments.cross_validate import main
from experiments.report import Section, Table, chart, print_summary, write_report
from gcsched.errors import InputError
from portfolio import FeatureStep, Measure, Scenario, read_aslib
from portfolio.evaluation.evaluate import evaluate
from portfolio.selectors import BlendSelector

QUICK = {"selector": BlendSelector(n_trees=10), "folds": 5}


def noise(seed=0, origins=40, **fields):
    """Twin days, alike in features and costs, which have nothing to do with each other."""
    random = np.random.default_rng(seed)
    defaults = {
        "name": "toy",
        "instances": [f"day{row}" for row in range(2 * origins)],
        "algorithms": ["a", "b", "c"],
        "runs": np.repeat(random.random((origins, 3, 2)), 2, axis=0),
        "features": np.repeat(random.random((origins, 4)), 2, axis=0),
        "feature_names": ["w", "x", "y", "z"],
        "groups": [f"origin{row // 2}" for row in range(2 * origins)],
    }
    return Scenario(**defaults | fields)


def planted(**fields):
    """a wins where the third feature is low, and b elsewhere."""
    base = noise(**fields)
    loses = np.where(base.features[:, [2]] < 0.5, [[0, 1, 1]], [[1, 0, 1]])
    return replace(base, runs=base.runs / 10 + loses[:, :, None] / 2)


@pytest.mark.parametrize("seed", range(6))
def test_no_gain_is_claimed_on_noise(seed):
    evaluation = evaluate(noise(seed, origins=150), **QUICK)
    assert not evaluation.verdict.use_selector
    assert "does not clearly beat the best single algorithm" in evaluation.verdict.headline
    assert repr(evaluation).endswith(f"instances: {evaluation.verdict.headline}>")


def test_the_same_noise_would_show_a_gain_if_twins_were_split():
    assert evaluate(noise(origins=150, groups=None), **QUICK).verdict.use_selector


def test_a_planted_rule_is_found():
    evaluation = evaluate(planted(origins=1000), **QUICK)
    assert evaluation.verdict.action.startswith("Use the selector")
    assert evaluation.gap_closed > 0.8
    assert max(evaluation.importances, key=evaluation.importances.get) == "y"
    assert evaluation.selector_by_size[0] == pytest.approx(evaluation.costs["single best"].mean())


def test_nothing_about_a_test_instance_shapes_the_picks_for_its_fold():
    scenario = planted()
    before = evaluate(scenario, size=2, **QUICK)
    held = before.fold == 1
    runs, features = scenario.runs.copy(), scenario.features.copy()
    runs[held] = [[1000], [1000], [0]]
    features[np.flatnonzero(held)[0]] = 1e9
    after = evaluate(replace(scenario, runs=runs, features=features), size=2, **QUICK)
    for label in ("selector", "single best"):
        assert np.array_equal(after.picks[label][held][1:], before.picks[label][held][1:])
    assert 2 not in after.picks["virtual best"][held]
    assert set(after.picks["single best"][~held]) == {2}


def test_tuning_days_and_their_twins_are_never_tested():
    evaluation = evaluate(planted(origins=4, train_only={"day1"}), selector="neighbours")
    assert (evaluation.tested.tolist(), evaluation.n_folds) == ([2, 3, 4, 5, 6, 7], 3)
    assert "only 3 independent instances" in evaluation.verdict.caveats[-1]


def test_threads_do_not_change_the_result():
    one, two = (evaluate(planted(), workers=workers, **QUICK) for workers in (1, 2))
    assert one.importances == two.importances


def test_feature_sets_are_compared_with_their_time_charged():
    scenario = planted(
        origins=1000,
        steps=[FeatureStep("paper", ["w", "x"]), FeatureStep("extra", ["y"]), FeatureStep("probes", ["z"])],
        feature_sets={"all": ["paper", "extra"], "paper": ["paper"], "probed": ["paper", "extra", "probes"]},
    )
    sets = evaluate(replace(scenario, charged_runs={"probed": scenario.runs + 0.1}), **QUICK).comparison.feature_sets
    assert sets["paper"].gain.high < 0
    assert sets["probed"].gain.value == pytest.approx(-0.1, abs=0.03)


def test_a_gain_that_needs_no_features_is_credited_to_the_presolver():
    runs = np.where(np.arange(80)[:, None] % 6 < 2, [[1000, 0.9, 1000]], [[50, 1000, 1000]])
    verdict = evaluate(noise(runs=runs, measure=Measure("time", "runtime"), cutoff=100), **QUICK).verdict
    assert not verdict.use_selector
    assert verdict.action.startswith("Run b for 1 s, then a until the cutoff")


def test_the_verdict_says_when_there_is_little_to_select_or_a_baseline_wins():
    base = noise(measure=Measure("loss", "log_ratio"), baselines={"exact": "c"}, baseline_only={"c"})
    verdict = evaluate(replace(base, runs=base.runs / 100 + [[0.1], [0.1], [0]]), **QUICK).verdict
    assert "There is little to select" in " ".join(verdict.details)
    assert verdict.caveats[0].startswith("The baseline exact did better still")


def read_results(folder):
    rows = list(csv.DictReader((folder / "predictions.csv").read_text("utf-8").splitlines()))
    return json.loads((folder / "summary.json").read_text("utf-8")), rows


def test_an_exported_scenario_gives_the_same_results(tmp_path):
    scenario = planted(measure=Measure("loss", "log_ratio"), train_only={"day0"}, baselines={"tabu": "c"})
    cross_validate_scenario(scenario, tmp_path / "first", export=tmp_path / "aslib", **QUICK)
    cross_validate_scenario(read_aslib(tmp_path / "aslib"), tmp_path / "second", **QUICK)
    summary, rows = read_results(tmp_path / "first")
    assert (summary, rows) == read_results(tmp_path / "second")
    cost = summary["cost"]
    assert (summary["folds"], summary["instances"], len(rows)) == (5, 78, 78)
    assert list(rows[0]) == ["instance", "fold", "selected", "cost"]
    assert np.mean([float(row["cost"]) for row in rows]) == pytest.approx(cost["selector"])
    gap = cost["single_best"] - cost["virtual_best"]
    assert summary["gap_closed"] == pytest.approx((cost["single_best"] - cost["selector"]) / gap)
    assert cost["virtual_best"] <= cost["corrected_virtual_best"] < cost["single_best"]


def test_a_portfolio_of_one_has_no_gap(tmp_path):
    cross_validate_scenario(noise(origins=2), tmp_path, size=1)
    assert read_results(tmp_path)[0]["gap_closed"] is None
    assert "There is nothing to select" in (tmp_path / "report.html").read_text("utf-8")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("href", "src", "xlink:href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_and_names_stay_text(tmp_path, capsys):
    scenario = planted(
        name="<script>",
        instances=[f"=SUM(A{row})" for row in range(80)],
        algorithms=["<b>a</b>", "_b", "c"],
        feature_names=["w", "x", r"$\bad{$ <i>", "z"],
        baselines={"[/red]\x1b[2J": "c"},
    )
    evaluation = evaluate(scenario, **QUICK)
    curve = chart(lambda axes: axes.loglog([1, 1000], [1, 2]), "A curve")
    extra = Section("Extra <u>", ["<em>", Table(["<b>"], [["<i>"]]), curve])
    page = Page(write_report(evaluation, tmp_path, sections=[extra]))
    assert not {"script", "b", "i", "u", "em", "img"} & set(page.tags)
    assert page.tags.count("svg") == 7
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert all(text in page.text for text in ("<b>a</b>", r"$\bad{$ <i>", "Extra <u>", "_b ("))
    assert "mathdefault" not in page.text
    assert read_results(tmp_path)[1][0]["instance"] == "'=SUM(A0)"
    print_summary(evaluation)
    printed = capsys.readouterr().out
    assert "[/red]" in printed
    assert "\x1b[2J" not in printed


def test_the_command_runs_on_plain_tables_of_scores(tmp_path):
    (tmp_path / "c.csv").write_text(
        "instance,a,b\n" + "".join(f"i{n},{int(n < 20)},{int(n >= 20)}\n" for n in range(40))
    )
    (tmp_path / "f.csv").write_text("instance,size\n" + "".join(f"i{n},{n + 100 * (n >= 20)}\n" for n in range(40)))
    options = ["--costs", tmp_path / "c.csv", "--features", tmp_path / "f.csv", "--maximize", "--out", tmp_path]
    command = [sys.executable, "-m", "experiments.cross_validate", "--folds", "3", *options]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("A mean score of 1, against")
    assert re.search(r"Report: .*report\.html", done.stdout)
    summary, _ = read_results(tmp_path)
    assert summary["cost"]["single_best"] < summary["cost"]["selector"] == summary["cost"]["virtual_best"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"study": "s", "aslib": "a"}, "only one of"),
        ({"costs": "c.csv"}, "give both"),
        ({"aslib": "a", "maximize": True}, "describe a --costs table"),
        ({"aslib": "a", "selector": "svm"}, "no selector 'svm'"),
        ({"aslib": "no-such-folder"}, "no-such-folder: not a folder"),
    ],
)
def test_bad_usage_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        main(**options)


def test_an_unusable_output_folder_is_refused_before_any_training(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        cross_validate_scenario(noise(), tmp_path / "file", progress=lambda *_: pytest.fail("a selector was trained"))
