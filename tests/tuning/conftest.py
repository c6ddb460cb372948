import shutil

import pytest

from tests.support import DATA, ROOT
from tests.tuning.cases import tune_here
from tests.tuning.toy_targets import spec
from tuning.study.study import Study


@pytest.fixture
def study(tmp_path):
    """An open study of a target that does what each configuration tells it to."""
    with Study.open(tmp_path / "study", stage="test", target=spec("Obedient")) as opened:
        opened.add_instances()
        yield opened


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Enter a copy of a case's folder, and get a function that tunes there."""

    def enter(name):
        monkeypatch.chdir(shutil.copytree(DATA / "own-solver" / name, tmp_path / name))
        monkeypatch.setenv("PYTHONPATH", str(ROOT))
        return tune_here

    return enter
