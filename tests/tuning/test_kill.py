from benchmarks.kill import kill_repeatedly
from tests.support import ROOT
from tests.tuning.toy_targets import FOLDER, Dozen


def test_a_study_that_is_killed_in_each_stage_ends_with_every_run_once_and_a_report(tmp_path, monkeypatch):
    features = tmp_path / "features.csv"
    features.write_text("instance,size\n" + "".join(f"{name},{len(name)}\n" for name in Dozen.instances))
    monkeypatch.setenv("PYTHONPATH", f"{ROOT}:{FOLDER}")
    arguments = ["--target=toy_targets:Dozen", f"--features={features}", "--cutoff=0.02", "--folds=2"]
    arguments += ["--deterministic", "--selector=neighbours"]  # the study ends once its few runs are made
    result = kill_repeatedly(
        tmp_path / "study", budget=3600, kills=3, arguments=arguments, longest_delay=0.5, workers=1
    )
    assert result.kills["tuning"] >= 1
    assert result.kills.total() >= 2
    assert result.runs > len(Dozen.instances)
