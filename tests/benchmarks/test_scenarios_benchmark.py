"""The rival tuners on a toy scenario, with stand-ins for irace and for the scoring tool."""

import pytest

from benchmarks.scenarios import Found, compare, irace, ours, stock_smac
from gcsched.errors import RunError

FILES = {
    "scenario.txt": 'trainInstancesDir = "train"\nmaxExperiments = 8\n',
    "parameters.txt": 'x "--x " r (1, 7)',
    "train/p": "",
    "target-runner": '#!/bin/sh\necho "$6" | tee -a calls\n',
    "irace": "#!/bin/sh\nprintf '# Best configurations as commandlines (first number is the ID)\\n7 --x 2\\n'\n",
    "silent": "#!/bin/sh\n",
    "score.py": "import sys; print(sys.argv[-1])",
}


@pytest.fixture
def scenario(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    (tmp_path / "scratch").mkdir()
    return tmp_path / "scenario.txt"


@pytest.mark.parametrize(("tuner", "names_its_best"), [(ours, False), (stock_smac, True)])
def test_a_tuner_keeps_to_the_scenarios_budget(scenario, tuner, names_its_best):
    """Eight runs are too few for our confirmation, so our tuner keeps the default, which ran first."""
    found = tuner(scenario, 1, scenario.parent / "scratch")
    calls = list(map(float, (scenario.parent / "calls").read_text().split()))
    assert (len(calls), found.tried) == (8, len(set(calls)))
    assert found.tried > 1
    assert float(found.switches[1]) == (min(calls) if names_its_best else calls[0])


def test_iraces_best_is_scored_beside_ours(scenario, capsys):
    folder = scenario.parent
    theirs = irace(scenario, 1, folder, program=folder / "irace")
    compare(scenario, {"ours": [Found(["--x", "1"], 5)], "irace": [theirs]}, folder / "score.py")
    assert (
        "| Mean | 1 (5) | 2 |\n| ours over it | 1.00 (1.00 to 1.00) | 0.50 (0.50 to 0.50) |" in capsys.readouterr().out
    )
    with pytest.raises(RunError, match="irace named no best configuration"):
        irace(scenario, 1, folder, program=folder / "silent")


def test_stock_smac_ends_on_a_space_that_it_has_used_up(scenario):
    (scenario.parent / "parameters.txt").write_text('x "--x " c (2, 1)')
    assert stock_smac(scenario, 1, scenario.parent / "scratch") == Found(["--x", "1"], 2)
