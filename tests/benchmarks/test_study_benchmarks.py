import pandas as pd

from benchmarks.budget_use import is_hopeless, spending
from benchmarks.model_quality import model_quality
from benchmarks.shop_comparison import ShopComparison
from benchmarks.solver_runs import SolverRuns, chosen
from experiments import cross_validate_study
from gcsched import write_instance
from portfolio import build_portfolio
from tests.studies import count_executions, planted_study, twin_days


def test_the_model_runs_its_picks_and_the_verdict_what_it_advises(tmp_path, monkeypatch, capsys):
    count_executions(monkeypatch, pretend=True)
    study = planted_study(tmp_path / "study", origins=2, closed_origins=0, default=20)
    build_portfolio(study, selector="neighbours", workers=1)
    cross_validate_study(study)
    write_instance(twin_days(3)[-1], day := tmp_path / "2011-01-01-small.json")
    monkeypatch.setattr(SolverRuns, "run", lambda *_: None)
    monkeypatch.setattr(SolverRuns, "tardiness", lambda _, *run: [40 if chosen(*run).config == "default" else 240])
    model_quality(ShopComparison(SolverRuns(None, 1, 1), [day], [], 1), study, None, None)
    assert "| `small` | 3.000 | 1.000 |" in capsys.readouterr().out
    spending(study)
    assert "| Default | 0.500 (0.500 to 0.500) |" in capsys.readouterr().out


def test_a_candidate_is_hopeless_only_if_it_is_so_in_every_kind():
    logs = {"best": (0, 0), "specialist": (1, 0.3), "poor": (1, 0.5)}
    rows = [(c, day, log) for c, own in logs.items() for day, log in zip(("01-wet", "02-dry"), own, strict=True)]
    runs = pd.DataFrame(rows, columns=["config_id", "instance", "log"])
    assert [is_hopeless(runs, config, ["best"]) for config in logs] == [False, False, True]
