"""The manual's examples run, and its commands, links and names are real.

Examples that run a study get a small budget and made-up runs. The recipe for SLURM is left out, as it needs a cluster.
"""

import importlib
import json
import re
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
import typer

import gcsched
from gcsched.support.command import new_app
from tests.solver_files import needs
from tests.studies import count_executions, twin_days
from tests.support import DATA, ROOT, run_module
from tuning import TargetSpec
from tuning.lifecycle import Session
from tuning.runs import Attempt

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = ["gcsched", "features", "tuning", "portfolio", "portfolio.selectors", "experiments"]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def example_with(page, text, replacement=None):
    """The one example on a page that contains `text`, with the `replacement` in its place."""
    (example,) = [example for example in examples(page) if text in example]
    return example.replace(text, replacement or text)


def test_the_api_examples_for_one_day_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples("api.md")[:3]:
        exec(example, names)
    assert names["colony"].schedule.stats["ants"] == 250
    assert {path.name for path in tmp_path.iterdir()} == {"day.json", "plan.html", "plan.png"}


def test_the_api_example_of_a_study_plans_and_replans_a_day(tmp_path, monkeypatch, clock):
    monkeypatch.chdir(tmp_path)
    Path("past-days").mkdir()
    for day in twin_days(3):
        gcsched.write_instance(day, f"past-days/{day.name}.json")
    shutil.copy(ROOT / "gcsched" / "samples" / "jobs.csv", "today.csv")
    shutil.copy(ROOT / "gcsched" / "samples" / "shop.toml", "shop.toml")
    made = count_executions(monkeypatch, pretend=True)
    names = {}
    exec(example_with("api.md", '"1h"', '"12runs", cutoff=0.05, subset=2, workers=1'), names)
    assert names["outcome"].report.is_file()
    assert gcsched.violations(names["today"], names["replanned"].schedule) == []

    exec(example_with("clusters.md", "load_runs"), names)
    assert len(names["runs"]) == len(made)


def test_the_api_example_of_a_program_tunes_it_and_an_irace_scenario(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("Instances").mkdir()
    Path("Instances/one.cnf").write_text("p cnf 0 0\n")
    shutil.copytree("Instances", "formulas")
    for program in map(Path, ("solve", "target-runner")):
        program.write_text("#!/bin/sh\n")
        program.chmod(0o755)
    Path("space.pcs").write_text("x real [0, 1] [0.5]\n")
    Path("parameters.txt").write_text('x "--x " r (0, 1)\n')
    Path("scenario.txt").write_text("maxExperiments = 10\n")
    count_executions(monkeypatch, pretend=True)
    exec(example_with("api.md", '"500runs"', '"10runs"'), {"tuning": importlib.import_module("tuning")})
    assert "Its arguments: --x " in capsys.readouterr().out
    assert "x" in json.loads(Path("from-irace/incumbent.json").read_text())["config"]


def test_the_example_of_a_saved_model_picks_the_better_algorithm(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sizes = range(100, 2100, 100)
    Path("costs.csv").write_text("instance,quick,thorough\n" + "".join(f"d{n},{n},1000\n" for n in sizes))
    Path("features.csv").write_text("instance,jobs,machines\n" + "".join(f"d{n},{n},6\n" for n in sizes))
    exec(example_with("selection.md", "train_model"), {})
    assert capsys.readouterr().out.startswith("thorough\n")


@needs("highs")
def test_the_readmes_example_writes_its_model_and_solves_it(tmp_path, monkeypatch, capsys):
    pytest.importorskip("pulp")
    monkeypatch.chdir(tmp_path)
    (example,) = examples("../README.md")
    exec(example, {})
    assert capsys.readouterr().out.split() == ["optimal", "36.0", "3.0"]
    assert Path("my-models/monday.mps").is_file()


@needs("highs", "scip", "cpsat")
def test_the_engineers_guide_leads_from_pulp_models_through_a_study_to_a_solve(tmp_path, monkeypatch, capsys, clock):
    def made_up(task):
        """Any change to HiGHS's options saves a third of its time."""
        seconds = 0.95 if task.config["backend"] != "highs" else 0.6 if len(task.config) > 1 else 0.9
        if task.cap and seconds > task.cap:
            return Attempt("capped", cpu_seconds=task.cap)
        return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds)

    def run_command(line, *further):
        _, _, module, *words = shlex.split(line)
        app = new_app()
        app.command()(importlib.import_module(module).main)
        app([*words, *further], standalone_mode=False)
        return capsys.readouterr().out

    pulp = pytest.importorskip("pulp")
    monkeypatch.chdir(tmp_path)
    count_executions(monkeypatch, pretend=made_up)
    monkeypatch.setattr("experiments.study_session.extend_matrix", lambda *_: False)  # One report is enough.
    collect, solve = examples("guides/engineer.md")
    page = (ROOT / "docs" / "guides" / "engineer.md").read_text(encoding="utf-8")
    study_command, solve_command = re.findall(r"(?m)^python -m .*", page)
    names = {}
    exec(collect, names)
    printed = run_command(study_command, "--workers", "1", "--folds", "2", "--budget", "3min")
    assert re.search(r"1\.49 times as fast as HiGHS's defaults on \d+ unseen models", printed)
    assert Path(re.search(r"study/options/\S+", printed)[0]).is_file()
    exec(solve, names)
    assert names["found"].status == "optimal"
    assert names["problem"].valid(1e-6)
    assert pulp.value(names["problem"].objective) == pytest.approx(names["found"].objective)
    assert "Wrote solution.sol" in run_command(solve_command)


def test_the_researchers_script_is_short_and_its_budget_fits_one_core(tmp_path, monkeypatch):
    class PlannedError(Exception):
        pass

    def plan(planner):
        planner.slots = 1
        raise PlannedError(Session(planner).preview().fits)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("experiments.study_call.run_stages", plan)
    (script,) = examples("guides/researcher.md")
    assert len(script.splitlines()) <= 15
    with pytest.raises(PlannedError, match="True"):
        exec(script, {"__name__": "__main__"})


def test_the_researchers_script_finds_a_configuration_that_compresses_better(tmp_path, monkeypatch, capsys, clock):
    def run_here(task):
        return Attempt(trace=((0.001, names["solve"](task.config, int(task.name), task.key.seed, 0.1)),))

    monkeypatch.chdir(tmp_path)
    count_executions(monkeypatch, pretend=run_here)
    names = {"__name__": "__main__"}
    script = example_with("guides/researcher.md", "cutoff=0.1", "cutoff=0.2, workers=1, folds=2, seeds=1")
    exec(script, names)
    assert "better than those of the default settings" in capsys.readouterr().out
    for name in ("report/report.html", "report/predictions.csv", "incumbent.json", "portfolio.json"):
        assert Path("study", name).is_file()


def test_the_researchers_space_is_one_that_a_program_can_be_tuned_in(tmp_path):
    page = (ROOT / "docs" / "guides" / "researcher.md").read_text(encoding="utf-8")
    (tmp_path / "space.pcs").write_text(re.search(r"```text\n(.*?)```", page, re.DOTALL)[1])
    solver = TargetSpec.from_options(None, "echo {instance} {params}", tmp_path / "space.pcs").load()
    assert f"`{' '.join(solver.arguments_of(solver.default()))}`" in page


def test_the_selector_example_prints_what_it_says(capsys):
    exec(examples("selection.md")[0], {})
    assert capsys.readouterr().out == "[0 1]\n"


@pytest.mark.skipif(not find_spec("ortools"), reason="the cpsat extra is not installed")
def test_the_exact_example_proves_its_optimum(tmp_path, monkeypatch, capsys):
    shutil.copytree(DATA / "cases", tmp_path / "tests" / "data" / "cases")
    monkeypatch.chdir(tmp_path)
    exec(examples("exact.md")[0], {})
    assert capsys.readouterr().out == "3.0 3.0 True\n"


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_exists_and_is_in_the_manual(package):
    module = importlib.import_module(package)
    manual = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("api.md", "selection.md"))
    assert all(getattr(module, name) for name in module.__all__)
    assert [name for name in module.__all__ if name not in manual and name != "__version__"] == []


def flags_of(words):
    """The flags that the command takes with which these words of a command line start."""
    if words[0] == "gcsched":
        command = typer.main.get_command(importlib.import_module("gcsched.cli").app).commands[words[1]]
    else:
        app = new_app()
        app.command()(importlib.import_module(words[0]).main)
        command = typer.main.get_command(app)
    return {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}


def test_every_command_in_the_manual_takes_the_flags_that_it_is_shown_with():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", " ")
    blocks = "".join(re.findall(r"```sh\n(.*?)```", manual, re.DOTALL))
    lines = re.findall(r"(?m)^(?:python -m )?((?:gcsched |(?:features|tuning|portfolio|experiments)\.).*)", blocks)
    assert len(lines) > 30
    for line in lines:
        words = shlex.split(line, comments=True)
        assert {word for word in words if re.fullmatch(r"--[a-z-]+", word)} <= flags_of(words), line


@pytest.mark.parametrize(
    "command", ["experiments.study", "experiments.cross_validate", "tuning.run", "portfolio.build", "portfolio.solve"]
)
def test_help_puts_every_option_under_a_heading_and_speaks_of_days_only_to_the_scheduler(command):
    sections = run_module(command, "--help").stdout.split("\n\n")
    by_heading = {section.partition(":\n")[0]: section for section in sections}
    assert re.findall(r"--[a-z-]+", by_heading["Other options"]) == ["--help"]
    assert "--workers" in by_heading["For everyone"]
    speak_of_days = [heading for heading, text in by_heading.items() if re.search(r"\bdays?\b", text)]
    assert [heading for heading in speak_of_days if "scheduler" not in heading] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text(encoding="utf-8")):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (target or page.name)).read_text(encoding="utf-8"))
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
