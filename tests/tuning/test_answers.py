"""A configuration that gives up, or is wrong once, never wins."""

import json
from pathlib import Path

import pytest

from experiments import cross_validate_study
from gcsched.errors import InputError
from portfolio import build_portfolio, load_model
from tests.support import run_module
from tests.tuning.toy_targets import spec
from tuning import load_runs, tune
from tuning.results import Result
from tuning.run_rules import RunRules
from tuning.runs import Answer, Attempt, RunRequest
from tuning.study.answer_check import DEFAULT_KEY
from tuning.study.study import Study
from tuning.study.user_tables import set_known_answers

RUNTIME = {"objective": "runtime"}


def test_a_run_that_gives_up_with_status_0_is_unsolved(case):
    result = case("gives-up")("./solve.sh {instance} {nodes}", space="space.pcs", rules=RUNTIME, budget="30runs")
    assert result.incumbent["nodes"] >= 50
    assert "gave up" in result.summary


def test_a_configuration_that_contradicts_the_default_is_named_with_its_cause(case):
    command, rules = "./solve.sh {instance} {prune} {effort}", RUNTIME | {"ok_status": "10,20"}
    result = case("wrong-answer")(command, space="space.pcs", rules=rules, budget="30runs", capping=False)
    assert {config["prune"] for config in result.candidates} == {"safe"}
    assert "are ruled out: prune=bold." in result.summary
    assert "the default's is trusted: exit status 10" in result.summary
    shown = next(line.split() for line in result.summary.splitlines() if line.startswith("    ./solve.sh"))
    assert (Path(shown[1]).is_file(), shown[2:]) == (True, ["bold", "5"])
    assert set(load_runs().query("status == 'wrong'")["cost"]) == {600}


@pytest.mark.parametrize(("rules", "mode"), [({"reported_time": True}, "b"), ({}, "a")])
def test_a_reported_time_counts_only_if_asked_for(case, rules, mode):
    tune_there = case("reported-time")
    Path("solve.sh").write_text(Path("solve.sh").read_text().replace("sleep 0.1", "sleep 0.5"))
    result = tune_there("./solve.sh {instance} {mode}", space="space.pcs", rules=RUNTIME | rules, budget="24runs")
    assert result.incumbent == {"mode": mode}
    assert ("--reported-time takes them" in result.summary) == (not rules)


@pytest.mark.parametrize(
    "line",
    ['{"status": "timeout"}', '{"status": "Unsolved", "cost": 3}', '{"status": "TIME_LIMIT"}', "s UNKNOWN"],
)
def test_every_spelling_of_giving_up_is_unsolved(line):
    assert RunRules("runtime").make_objective().attempt(Result.parse(line), 0.1, 1).status == "unsolved"


def test_a_cost_counts_for_quality_though_the_run_proved_nothing():
    attempt = RunRules().make_objective().attempt(Result.of({"status": "timeout", "cost": 7, "answer": 7}), 1, 1)
    assert (attempt.trace, attempt.answer.value) == (((1, 7),), None)


def wrong_among(tmp_path, answers, known=None, **rules):
    """Configuration k answers `answers[k]` on the instance "one", and 0 is the default."""
    target = spec("Bowl")
    with Study.open(
        tmp_path, stage="test", target=type(target)(**vars(target) | {"rules": RunRules(**rules)})
    ) as study:
        study.add_instances()
        study.put(DEFAULT_KEY, {"x": 0})
        if known is not None:
            set_known_answers(study, {"one": known})
        for x, answer in answers.items():
            answer = answer if isinstance(answer, Answer) else Answer(Result.of({"answer": answer}).answer)
            key = study.key(RunRequest({"x": x}, "one", 0, 1))
            study.history.record(key, {"x": x}, Attempt(trace=((0, 1),), answer=answer), attempts=1, stage="", at=0)
        study.answers.update()
        return {(run.config["x"], run.basis) for run in study.answers.wrong_runs}


@pytest.mark.parametrize(
    ("answers", "known", "wrong"),
    [
        ({0: 1000, 1: "1000.1", 2: 1000.3}, None, {(2, "default")}),
        ({0: 0, 1: 1e-9, 2: 0.01}, None, {(2, "default")}),
        ({0: "SAT", 1: "satisfiable", 2: "UNSAT", 3: "UNSAT"}, None, {(2, "default"), (3, "default")}),
        ({1: 5, 2: 6, 3: 6}, None, {(1, "majority")}),
        ({1: 5, 2: 6}, None, {(1, "tie"), (2, "tie")}),
        ({0: 5, 1: 6}, 6, {(0, "known")}),
        ({0: Answer(status=10), 1: Answer(status=20)}, "UNSAT", {(0, "known")}),
        ({0: Answer(cost=7.0), 1: Answer(cost=5.0)}, 6, {(1, "known")}),
    ],
)
def test_an_answer_is_the_known_one_else_the_defaults_else_the_majoritys(tmp_path, answers, known, wrong):
    assert wrong_among(tmp_path, answers, known) == wrong


def test_a_solved_run_must_reach_a_known_optimum(tmp_path):
    assert wrong_among(tmp_path, {0: Answer(cost=6.0), 1: Answer(cost=7.0)}, 6, objective="runtime") == {(1, "known")}


@pytest.mark.parametrize(
    ("table", "fault"), [("instance,optimum\nother,3\n", "no answer for any"), ("instance,a,b\none,1,2\n", "which of")]
)
def test_a_table_of_answers_that_cannot_be_used_is_refused(study, tmp_path, table, fault):
    (tmp_path / "known.csv").write_text(table)
    with pytest.raises(InputError, match=f"known.csv: .*{fault}"):
        set_known_answers(study, tmp_path / "known.csv")


def loose(config, instance, seed, cutoff):
    """A wider gap is quicker, and misses the optimum of the larger instances first."""
    error = instance if config["gap"] * instance > 1 else 0
    return {"answer": 100 + error, "seconds": (1.1 - config["gap"]) * {"slow": 1, "fast": 0.5}[config["way"]]}


def test_a_tolerance_that_was_wrong_once_is_not_loosened_at_all(tmp_path):
    from ConfigSpace import Float

    space = {"gap": Float("gap", (0, 1), default=0), "way": ["slow", "fast"]}
    options = {"objective": "runtime", "reported_time": True, "cutoff": 5, "workers": 1, "study": tmp_path}
    result = tune("150runs", target=loose, space=space, instances=range(1, 13), subset=6, **options)
    assert result.incumbent == {"gap": 0, "way": "fast"}
    assert "gap above its default of 0" in result.summary


def wrong_on_one(config, instance, seed, cutoff):
    return {
        "answer": instance == 0 and config["way"] == "bold",
        "seconds": {"safe": 2, "fair": 1, "bold": 0.1}[config["way"]],
    }


def test_an_incumbent_that_is_wrong_outside_tuning_is_replaced_everywhere(tmp_path):
    options = {"objective": "runtime", "reported_time": True, "deterministic": True, "cutoff": 5, "workers": 1}
    space = {"way": ["safe", "fair", "bold"]}
    tuned = tune(
        "99runs", target=wrong_on_one, space=space, instances=range(1, 13), subset=3, study=tmp_path, **options
    )
    assert tuned.incumbent == {"way": "bold"}
    tune("99runs", instances=range(13), study=tmp_path, workers=1)
    built = build_portfolio(tmp_path, workers=1, selector="neighbours")
    assert {config["way"] for config in built.configs.values()} == {"safe", "fair"}
    assert json.loads((tmp_path / "incumbent.json").read_text())["config"] == load_model(tmp_path).choose().config
    outcome = cross_validate_study(tmp_path)
    assert outcome.evaluation.verdict.command == "wrong_on_one({'way': 'fair'}, 'INSTANCE', 0, 5)"
    page = outcome.report.read_text("utf-8")
    assert "The default with way=bold (incumbent) answered true on 0" in page
    assert "Table 2" not in page and "closed" not in page
    assert run_module("portfolio.choose", "--model", tmp_path).stdout == "way=fair\n"
