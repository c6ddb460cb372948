"""The first screen says what was measured, in plain units, and never takes a penalty for a time."""

import numpy as np
import pytest

from experiments.report import print_summary, write_report
from experiments.report.first_plot import profile_of
from experiments.report.sections import over_default_table
from portfolio import FeatureStep, Measure, Scenario
from portfolio.data.wording import Wording
from portfolio.evaluation.evaluate import evaluate
from portfolio.selectors import BlendSelector
from tests.browser import chromium, open_page, scrolls_sideways

CUTOFF = 10.0
TARGET_GAP = 1e-4
PAR10 = Measure("runtime", "runtime")
GAP = Measure("runtime", "runtime", geometric=True, target_gap=TARGET_GAP, cutoff=CUTOFF)
RATIO = Measure("loss", "log_ratio")


def judged(default, *others, measure=GAP, **fields):
    """Evaluate the default and further candidates, each given as its entries by instance and perhaps by seed."""
    count = len(default)
    arguments = {
        "name": "toy",
        "instances": [f"m{row}" for row in range(count)],
        "algorithms": ["highs", *(f"tuned-{number}" for number in range(1, len(others) + 1))],
        "runs": np.stack([default, *others], axis=1).astype(float),
        "features": np.arange(count)[:, None] % 2,
        "feature_names": ["is_odd"],
        "measure": measure,
        "cutoff": CUTOFF,
        "baselines": {"default": "highs"},
        "titles": {"highs": "HiGHS's defaults"},
        "wording": Wording(instance="model"),
    }
    arguments |= fields
    if measure.target_gap:
        runs = np.atleast_3d(arguments["runs"])
        arguments.setdefault("gaps", np.where(runs > CUTOFF, runs / CUTOFF * TARGET_GAP, 0.0))
    return evaluate(Scenario(**arguments), selector=BlendSelector(n_trees=10), folds=3, presolver=False)


def unsolved(gaps):
    """The entries of runs that end with these gaps."""
    return CUTOFF * np.asarray(gaps) / TARGET_GAP


def test_a_speed_up_counts_a_timeout_at_the_cutoff_and_not_at_its_penalty():
    default = np.array([5.0] * 25 + [10 * CUTOFF] * 5)
    verdict = judged(default, np.full(30, 2.0), measure=PAR10).verdict
    assert verdict.headline == "2.9 times as fast as HiGHS's defaults on 30 unseen models; timeouts fell from 5 to 0."
    assert "The mean time was 2 s against 5.83 s" in verdict.figures
    assert verdict.action == "Use tuned-1 on every model."


@pytest.mark.parametrize(
    ("default", "tuned", "cells"),
    [(unsolved(0.08), unsolved(0.02), ["8% gap", "2% gap"]), (unsolved(0.0005), 2.5, ["0.05% gap", "2.5 s"])],
)
def test_the_statistics_show_a_cost_beyond_the_cutoff_as_the_gap_that_it_stands_for(default, tuned, cells):
    table = over_default_table(judged(np.full(30, default), np.full(30, tuned)))
    costs = {label: cost for label, cost, *_ in table.rows}
    assert [costs["default"], costs["single best"]] == cells
    assert "Gain over default" in table.columns


@pytest.mark.parametrize(("rare_loss", "advice"), [(8, "single best"), (1000, "default")])
def test_two_extreme_runs_do_not_hide_a_steady_lead_unless_they_undo_it(rare_loss, advice):
    default = unsolved(np.full(16, 0.0005))
    verdict = judged(default, default * np.array([0.45] * 14 + [rare_loss] * 2)).verdict
    assert verdict.advice == advice
    assert ("held within a factor of 2" in verdict.details[0]) == (advice != "default")


def test_a_wide_gap_does_not_inflate_a_speed_up():
    default = np.concatenate([np.full(20, CUTOFF), unsolved([0.5] * 10)])
    assert judged(default, np.full(30, 2.5)).verdict.headline.startswith("4.0 times as fast as")


def test_advice_that_solves_what_the_default_does_not_is_told_by_its_time():
    headline = judged(unsolved([0.002] * 30), np.full(30, 2.5)).verdict.headline
    assert headline == "4.0 times as fast as HiGHS's defaults on 30 unseen models; timeouts fell from 30 to 0."


def test_the_selector_pays_for_its_features_in_the_headline():
    is_odd = np.arange(60) % 2
    members = np.full(60, 8.0), np.where(is_odd, 1.0, 9.0), np.where(is_odd, 9.0, 1.0)
    steps = [FeatureStep("all", ["is_odd"], np.full(60, 1.0))]
    evaluation = judged(*members, measure=PAR10, steps=steps)
    assert evaluation.verdict.use_selector
    assert evaluation.verdict.headline == "4.0 times as fast as HiGHS's defaults on 60 unseen models."
    profile = profile_of(evaluation.head_to_head)
    assert profile.curves[0].counts(np.array([1.9, 2.0])).tolist() == [0, 60]


def test_hard_models_are_judged_by_their_true_gaps_and_not_by_entries_that_were_held_down():
    true_gaps = np.tile([[0.5], [0.012]], (12, 1, 1))
    evaluation = judged(unsolved([0.12] * 12), unsolved([0.012] * 12), gaps=true_gaps)
    assert evaluation.verdict.headline == (
        "Leaves 0.10 of the gap of HiGHS's defaults on 12 unseen models: a median of 1.2% against 50%."
    )
    profile = profile_of(evaluation.head_to_head)
    assert profile.heading == "Models with a gap of at most"
    assert profile.curves[1].counts(np.array([0.2, 0.6])).tolist() == [0, 12]


def test_slow_features_widen_the_gap_that_the_selector_is_credited_with():
    is_odd = np.arange(60) % 2
    members = (unsolved(gaps) for gaps in ([0.08] * 60, np.where(is_odd, 0.01, 0.09), np.where(is_odd, 0.09, 0.01)))
    verdict = judged(*members, steps=[FeatureStep("all", ["is_odd"], np.full(60, CUTOFF / 2))]).verdict
    assert verdict.use_selector
    assert verdict.headline.endswith("a median of 2% against 8%.")


def test_advice_that_is_slower_but_safer_says_both():
    default = np.array([1.0] * 20 + [10 * CUTOFF] * 20)
    headline = judged(default, np.full(40, 8.0), measure=PAR10).verdict.headline
    assert headline == "Takes 1.45 times as long as HiGHS's defaults on 40 unseen models; timeouts fell from 20 to 0."


def test_with_two_seeds_timeouts_are_counted_as_runs():
    default = np.full((30, 2), 8.0)
    default[:3, 0] = 10 * CUTOFF
    assert judged(default, np.ones((30, 2)), measure=PAR10).verdict.headline.endswith("from 3 to 0 in 60 runs.")


def test_a_default_that_stands_is_named_and_no_gain_is_claimed():
    verdict = judged(np.full(30, 2.0), np.full(30, 3.0), wording=Wording(instance="model", solvers=3)).verdict
    assert verdict.headline == "Nothing in this study clearly beats HiGHS's defaults on 30 unseen models."
    assert verdict.action == "Keep HiGHS's defaults."
    assert "the best of 3 solvers' defaults" in verdict.figures


def test_evidence_from_new_seeds_is_called_that():
    verdict = judged(np.full(10, 8.0), np.full(10, 2.0), repeats=["monday"] * 10).verdict
    assert verdict.headline == "4.0 times as fast as HiGHS's defaults on 10 new seeds of monday."
    assert "the advice holds for 'monday' only" in verdict.caveats[-1]
    verdict = judged(np.full(10, 8.0), np.full(10, 2.0), repeats=["monday", "tuesday"] * 5).verdict
    assert verdict.headline.endswith("on 10 runs of 2 models with new seeds.")


def test_tardiness_is_compared_without_the_term_for_the_time_to_an_optimum():
    days = {"measure": RATIO, "titles": {}, "wording": Wording(instance="day", cost="tardiness", default="the default")}
    verdict = judged(np.log(np.full(30, 2.0)), np.log(np.full(30, 1.5)), **days).verdict
    assert verdict.headline == "25% less tardiness than the default on 30 unseen days."
    verdict = judged(np.full(30, 0.009), np.full(30, 0.001), closed=np.ones(30, bool), **days).verdict
    assert verdict.headline == "Results as good as those of the default on 30 unseen days."


def test_a_table_without_a_default_is_compared_with_its_single_best():
    is_odd = np.arange(60) % 2
    table = {"baselines": {}, "titles": {}, "wording": Wording(), "measure": Measure("accuracy", maximize=True)}
    verdict = judged(np.where(is_odd, -0.9, -0.5), np.where(is_odd, -0.2, -0.9), **table).verdict
    assert verdict.headline == (
        "A mean accuracy of 0.9, against 0.7 with the best single algorithm (highs) on 60 unseen instances."
    )


def test_the_terminal_gives_the_result_then_the_command_then_the_plot_then_the_statistics(capsys):
    wording = Wording(instance="model", options={"tuned-1": "Or set cuts = off in HiGHS itself."})
    commands = {"model": "solve --model study/model", "tuned-1": "solve --option cuts=off"}
    print_summary(judged(np.full(30, 8.0), np.full(30, 2.0), wording=wording, commands=commands))
    printed = capsys.readouterr().out
    parts = ["4.0 times as fast", "solve --model study/model", "cuts = off", "Models solved within", "95% interval"]
    places = [printed.index(part) for part in parts]
    assert places[0] == 0
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("default", "tuned"), [(np.zeros(12), np.zeros(12)), (unsolved([1.0] * 12), unsolved([1.0] * 12))]
)
def test_runs_that_all_end_alike_still_have_a_plot(default, tuned, capsys):
    print_summary(judged(default, tuned))
    assert " 12" in capsys.readouterr().out.split("Models ")[1].split("95%")[0]


def test_the_first_screen_fits_a_laptop_and_a_phones_width(tmp_path):
    evaluation = judged(np.geomspace(0.1, 8, 30), np.geomspace(0.05, 2, 30), commands={"model": "solve " * 12})
    report = write_report(evaluation, tmp_path)
    with chromium() as browser:
        with open_page(browser, report, width=1366, height=768) as page:
            assert page.evaluate("document.querySelector('header svg').getBoundingClientRect().bottom") < 768
            assert "interval" not in page.inner_text("header")
        with open_page(browser, report, width=390, height=844) as page:
            assert page.evaluate("document.querySelector('header svg').getBoundingClientRect().right") < 390
            assert not scrolls_sideways(page)
