from experiments import run_study
from portfolio import load_model
from tests.tuning.toy_targets import FOLDER
from tuning import TargetSpec
from tuning.run_rules import RunRules


def test_a_solver_with_a_format_of_its_own_gets_a_whole_study(tmp_path, clock):
    for count in range(20, 56):
        numbers = sorted(range(count), reverse=count % 2 == 1)
        (tmp_path / f"{count}.numbers").write_text(" ".join(map(str, numbers)))
    (tmp_path / "notes.txt").write_text("no instance")
    target = TargetSpec("python", "toy_format:Sorter", str(FOLDER), rules=RunRules(deterministic=True))
    result = run_study(
        "1h", target=target, instances=[tmp_path], study=tmp_path / "study", cutoff=1, workers=1, folds=3
    )
    assert result.evaluation.verdict.use_selector
    assert result.evaluation.scenario.feature_names == ("count", "descents")
    model = load_model(result.portfolio.model)
    picks = [model.choose({"count": 30, "descents": share}).member for share in (0, 0.97)]
    assert [result.portfolio.configs[name]["start"] for name in picks] == ["front", "back"]
