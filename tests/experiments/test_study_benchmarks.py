from functools import partial

import pandas as pd

from experiments import cross_validate_study
from experiments.benchmarks import specialists
from experiments.benchmarks.advice import Advice, ModelContest
from experiments.benchmarks.contest import Contest
from experiments.benchmarks.spending import is_hopeless, spending
from gcsched import write_instance
from gcsched.config import NAMED
from portfolio import build_portfolio
from portfolio.matrix.work import Shape
from tests.studies import count_executions, planted_study, twin_days
from tuning.runs import Attempt
from tuning.tuner.specialists import WAYS


def test_the_model_runs_its_picks_and_the_verdict_what_it_advises(tmp_path, monkeypatch, capsys):
    count_executions(monkeypatch, pretend=True)
    study = planted_study(tmp_path / "study", origins=2, closed_origins=0, default=20)
    build_portfolio(study, selector="neighbours", workers=1)
    cross_validate_study(study)
    write_instance(twin_days(3)[-1], day := tmp_path / "2011-01-01-small.json")
    monkeypatch.setattr(Contest, "run", lambda *_: None)
    monkeypatch.setattr(Contest, "tardiness", lambda _, entrant, day: [40 if entrant.config == "default" else 240])
    Advice(ModelContest(study, None, 1, 1), study, [day], [], None).model(None)
    assert "| `small` | 3.000 | 1.000 |" in capsys.readouterr().out
    spending(study)
    assert "| Default | 0.500 (0.500 to 0.500) |" in capsys.readouterr().out


def test_a_candidate_is_hopeless_only_if_it_is_so_in_every_kind():
    logs = {"best": (0, 0), "specialist": (1, 0.3), "poor": (1, 0.5)}
    rows = [(c, day, log) for c, own in logs.items() for day, log in zip(("01-wet", "02-dry"), own, strict=True)]
    runs = pd.DataFrame(rows, columns=["config_id", "instance", "log"])
    assert [is_hopeless(runs, config, ["best"]) for config in logs] == [False, False, True]


def test_the_ways_are_judged_on_the_same_days_however_their_races_end(tmp_path, monkeypatch, capsys):
    def run(errand):
        return Attempt(trace=((0.001, 1e4 if errand.config == NAMED["default"] else 1e5),))

    count_executions(monkeypatch, pretend=run)
    monkeypatch.setattr(specialists, "WAYS", {name: WAYS[name] for name in ("plain", "model")})
    monkeypatch.setattr(specialists, "tune_study", partial(specialists.tune_study, unit="runs"))
    monkeypatch.setattr(specialists, "evaluate", partial(specialists.evaluate, selector="neighbours"))
    monkeypatch.setattr("portfolio.matrix.stage._save_portfolio", lambda *_: None)
    for day in twin_days(6):
        write_instance(day, tmp_path / f"{day.name}.json")
    specialists.specialists([tmp_path], 1.0, 1, tuning_runs=20, shape=Shape(6, 2, 3))
    lines = capsys.readouterr().out.splitlines()
    assert lines[3].startswith("| model |") and lines[3].endswith("| 1.000 (1.000 to 1.000) " * 2 + "|")
    assert lines[-1].startswith("On 3 held-out days")
