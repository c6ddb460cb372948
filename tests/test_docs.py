"""The manual's quick examples run, and its links and names are real."""

import importlib
import re
import shutil
from importlib.util import find_spec

import pytest

from tests.support import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_api_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples("api.md"):
        exec(example, names)
    assert names["colony"].schedule.stats["ants"] == 250
    assert {path.name for path in tmp_path.iterdir()} == {"day.json", "plan.html", "plan.png"}


def test_the_first_script_of_a_solvers_owner_is_short_and_its_budget_fits_one_core(tmp_path, monkeypatch):
    class PlannedError(Exception):
        pass

    def plan(session):
        session.slots = 1
        raise PlannedError(session.preview().fits)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("experiments.study_session.StudySession.run", plan)
    script = examples("own-solver.md")[0]
    assert len(script.splitlines()) <= 15
    with pytest.raises(PlannedError, match="True"):
        exec(script, {"__name__": "__main__"})


def test_the_selector_example_prints_what_it_says(capsys):
    exec(examples("selection.md")[0], {})
    assert capsys.readouterr().out == "[0 1]\n"


@pytest.mark.skipif(not find_spec("ortools"), reason="the cpsat extra is not installed")
def test_the_exact_example_proves_its_optimum(tmp_path, monkeypatch, capsys):
    shutil.copytree(DATA / "cases", tmp_path / "tests" / "data" / "cases")
    monkeypatch.chdir(tmp_path)
    exec(examples("exact.md")[0], {})
    assert capsys.readouterr().out == "3.0 3.0 True\n"


@pytest.mark.parametrize("package", ["gcsched", "features", "tuning", "portfolio", "experiments"])
def test_every_public_name_exists_and_is_in_the_manual(package):
    module, page = importlib.import_module(package), (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert all(getattr(module, name) for name in module.__all__)
    assert [name for name in module.__all__ if name not in page and name != "__version__"] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text(encoding="utf-8")):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (target or page.name)).read_text(encoding="utf-8"))
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
