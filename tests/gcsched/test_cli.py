"""The gcsched command, as a user runs it."""

import json
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gcsched.cli.display import summarise
from gcsched.formats import read, read_schedule
from gcsched.model.check import violations
from gcsched.model.plan import Plan
from gcsched.model.result import Result
from gcsched.version import __version__
from tests.support import DATA, ROOT, run_module
from tests.tables import lines

JOBS, SHOP, DAY = (DATA / "planner" / name for name in ("jobs.csv", "shop.toml", "same-day.json"))
STORED = DATA / "formats" / "schedule-v1.json"
QUICK = ["--config", "table2-3", "--iterations", "2"]


def test_help_and_version_load_nothing_heavy():
    assert run_module("gcsched", "--version").stdout == f"gcsched {__version__}\n"
    command = [sys.executable, "-X", "importtime", "-m", "gcsched", "solve", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "--time-limit" in done.stdout
    assert not re.findall(r"\| +(numpy|numba|matplotlib|python_calamine|jinja2|smac)$", done.stderr, re.MULTILINE)


def test_a_plan_by_order_stays_so_in_every_command(gcsched):
    status, printed = gcsched("solve", JOBS, "--objective", "orders", *QUICK, "--out", "a.json")
    assert status == 0 and "by order" in printed and "By job" in printed
    assert "tardiness by order" in gcsched("check", JOBS, "a.json")[1]
    stop = ["--now", "06:15", "--stop", "Line 2 for 1h"]
    assert "by order" in gcsched("replan", JOBS, "--plan", "a.json", *stop, *QUICK, "--out", "b.json")[1]
    assert "keeps every rule from 06:15:00 on" in gcsched("check", JOBS, "b.json")[1]
    assert gcsched("replan", JOBS, "--plan", "a.json", *stop, "--out", "a.json")[0] == 2
    assert "By order" in gcsched("solve", JOBS, "--start", "a.json", "--objective", "jobs", *QUICK)[1]
    assert gcsched("solve", JOBS, "--objective", "lines")[0] == 2


def test_a_json_day_is_replanned_for_its_own_objective(gcsched):
    gcsched("solve", DAY, "--objective", "orders", *QUICK, "--out", "a.json")
    printed = gcsched("replan", DAY, "--plan", "a.json", "--now", "06:15", *QUICK, "--out", "b.json")[1]
    assert "Planning for jobs; --objective orders changes that" in printed
    assert read_schedule("b.json").objective == "jobs"
    assert gcsched("check", DAY, "a.json")[1].startswith("The schedule keeps every rule. Total tardiness by order")


def test_the_commands_of_the_planning_page_work(gcsched):
    page = (ROOT / "docs" / "planning.md").read_text(encoding="utf-8")
    commands = [shlex.split(line)[1:] for line in re.findall(r"^gcsched .*", page, re.MULTILINE)]
    assert {"init", "solve", "replan", "sweep", "check", "export", "convert"} <= {command[0] for command in commands}
    for command in commands:
        status, printed = gcsched(
            *command, *(["--iterations", "1"] if command[0] in ("solve", "replan", "sweep") else [])
        )
        assert status == 0, printed
        assert all(Path(command[k + 1]).stat().st_size for k, word in enumerate(command) if word == "--out")
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_planners_guide_leads_from_an_export_to_a_replan(gcsched):
    page = (ROOT / "docs" / "guides" / "planner.md").read_text(encoding="utf-8")
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language != "sh":
            Path({"csv": "today.csv", "toml": "shop.toml"}[language]).write_text(text)
            continue
        for program, *words in map(shlex.split, text.splitlines()):
            if program == "echo":
                row, _, table = words
                Path(table).write_text(f"{Path(table).read_text()}{row}\n")
            elif program == "gcsched":
                status, printed = gcsched(*words, *([] if words[0] == "init" else ["--iterations", "1"]))
                assert status == 0, printed
    replanned = read_schedule("new.json")
    assert (len(read_schedule("plan.json").jobs), len(replanned.jobs)) == (7, 8)
    assert violations(read("today.csv"), replanned) == []
    assert all(Path(name).stat().st_size for name in ("plan.html", "plan.xlsx", "new.html", "sweep.png"))


def test_every_commented_setting_of_the_sample_shop_is_a_real_one(gcsched):
    gcsched("init")
    Path("shop.toml").write_text(re.sub(r"(?m)^# (\w+ = |\[\[)", r"\1", Path("shop.toml").read_text()))
    header = "Sales order;Ready from;Truck date;Truck time;Run time;Quantity;Priority;Item code;Film;Packers"
    header += ";Stage;Setup (min)"
    Path("jobs.csv").write_text(f"{header}\nA;420;04/03/2026;08:00;;1,500;2;x;y;Packer A;Confirmed;0")
    (job,) = read("jobs.csv").jobs
    assert (job.id, job.release, job.due, job.duration, job.weight) == ("row 2", 25200, 28800, 4.5, 2)
    assert job.machines == ("Packer A",)


def test_a_foreign_history_becomes_a_plan_by_following_the_messages(gcsched, caplog):
    rows = ["Datum;Auftragsnr.;Pos.;Artikel;Menge;Abfahrt;Status"]
    for day in (2, 3):
        rows += [
            f"0{day}.03.2026;A{day};{line};08:00;{state}"
            for line, state in (("10;Käse;40", ""), ("20;Brot;3-", ""), ("30;Brot;9", "storniert"))
        ]
    Path("alt.csv").write_text("\n".join(rows), encoding="utf-8")
    assert "`gcsched init --from alt.csv`" in gcsched("solve", "alt.csv")[1]
    status, printed = gcsched("init", "--from", "alt.csv")
    assert status == 0 and 'order = "Auftragsnr."' in printed
    command = [*shlex.split(re.search("gcsched (solve .*)", printed)[1]), *QUICK, "--out", "plan.json"]
    status, printed = gcsched(*command)
    assert status == 2 and "seconds_per_piece" in printed and "FILL IN still stands" in caplog.text
    Path("shop.toml").write_text(Path("shop.toml").read_text().replace("# seconds_per_piece", "seconds_per_piece"))
    status, printed = gcsched(*command)
    assert status == 0 and "alt, Tue 2026-03-03: 1 job in 1 order" in printed
    assert "for 2026-03-03 keeps every rule" in gcsched("check", "alt.csv", "plan.json")[1]
    assert gcsched("init", "--from", "alt.csv")[0] == 2


@pytest.mark.parametrize(
    ("table", "job"),
    [
        ("Commande;Ligne;Date de livraison;Heure;Durée (min)\nC1;1;24/03/2026;08:00;1,5", ("1", "C1", 0, 28800, 90)),
        ("VBELN,POSNR,LFDAT,LFUHR,Dauer Sek\n80001,10,20260324,080000,90", ("10", "80001", 0, 28800, 90)),
        (
            '"Sales ""A"" order",Ready,Ship by,"Run\ntime hours"\nS1,07:00,08:00,0.025',
            ("row 2", "S1", 25200, 28800, 90),
        ),
        ("Job ID,Order ID,Due time,Duration\nj,o,28800,90", ("j", "o", 0, 28800, 90)),
        ("Auftrag;Pos;Termin;Dauer;Einheit\nA1;10;08:00;1,5;MIN", ("10", "A1", 0, 28800, 90)),
        ("Order,Line,Ship by,Lead time (hours),Pack minutes\nS1,1,08:00,48,1.5", ("1", "S1", 0, 28800, 90)),
    ],
)
def test_init_guesses_columns_and_units(gcsched, table, job):
    Path("mine.csv").write_text(table, encoding="utf-8")
    assert gcsched("init", "--from", "mine.csv")[0] == 0
    assert lines(read("mine.csv")) == [job]


@pytest.mark.parametrize(
    ("table", "marked"),
    [
        ("Order,Qty,Created at,Weight\nS1,2,2026-03-04 08:00,12.5", ["due", "weight"]),
        ("Order,Qty,Order date,Due\nS1,2,2026-03-01,08:00", ["date"]),
        ("Order,Qty,Ship date,Due\nS1,2,2026-03-01,08:00", []),
    ],
)
def test_init_marks_the_columns_that_may_mean_something_else(gcsched, table, marked):
    Path("mine.csv").write_text(table)
    gcsched("init", "--from", "mine.csv")
    assert re.findall(r"(?m)^(\w+) = .*FILL IN", Path("shop.toml").read_text().partition("[columns]")[2]) == marked


def test_init_overwrites_nothing(gcsched):
    Path("shop.toml").write_text("mine")
    assert gcsched("init")[0] == 2
    assert Path("shop.toml").read_text() == "mine" and not Path("jobs.csv").exists()


def test_convert_gives_the_same_day(gcsched):
    assert gcsched("convert", JOBS, "--shop", SHOP, "--out", "day.json")[0] == 0
    expected = json.loads(DAY.read_bytes())
    assert json.loads(Path("day.json").read_bytes()) == expected == json.loads(gcsched("convert", JOBS)[1])
    options = ["--roll-setup", "45", "--roll-overlaps", "--pallets", "loose"]
    assert json.loads(gcsched("convert", DATA / "planner" / "infologic-layout.txt", *options)[1])["capacity"] == 4


def test_solve_repeats_with_a_seed_and_improves_on_a_start(gcsched):
    for name in ("a.json", "new/b.json"):
        status, printed = gcsched("solve", JOBS, "--shop", SHOP, *QUICK, "--seed", "3", "--out", name)
        assert status == 0 and "18 jobs in 7 orders" in printed and "Total tardiness" in printed
    assert read_schedule("a.json").jobs == read_schedule("new/b.json").jobs
    before = read_schedule("a.json").total_tardiness
    assert gcsched("solve", DAY, "--iterations", "1", "--start", "a.json", "--out", "a.json")[0] == 0
    assert read_schedule("a.json").total_tardiness <= before


def test_a_proven_optimum_is_shown(gcsched):
    assert "0 s, proven optimal" in gcsched("solve", DATA / "cases" / "no-jobs.json", *QUICK)[1]


def test_a_bound_is_shown_when_the_gap_is_open():
    schedule = read_schedule(STORED)
    summary = summarise(Plan.of(read(DAY), schedule), Result(schedule, (), bound=90.5))
    assert "(90.5 s); no plan can do better" in summary and "optimal" not in summary


def test_check_tells_a_broken_schedule_from_a_bad_file(gcsched):
    assert gcsched("check", JOBS, STORED)[0] == 0
    schedule = json.loads(STORED.read_bytes())
    Path("wrong.json").write_text(json.dumps({"total_tardiness": 1, "jobs": schedule["jobs"]}))
    status, printed = gcsched("check", DAY, "wrong.json")
    assert status == 1 and "add up to" in printed
    assert gcsched("check", DAY, DAY)[0] == 2


def test_generate_writes_a_folder_or_a_file(gcsched):
    assert gcsched("generate", "--count", "2", "--jobs", "60", "--machines", "2", "--out", "days")[0] == 0
    assert [len(read(path).jobs) for path in Path("days").iterdir()] == [60, 60]
    assert gcsched("generate", "--jobs", "60", "--out", "one.json")[0] == 0
    assert len(read("one.json").jobs) == 60


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "jobs.csv", "--out", "plan.pdf"], ".xlsx"),
        (["solve", "jobs.csv", "--out", "./jobs.csv"], "would be overwritten"),
        (["solve", "jobs.csv", "--out", "shop.toml/plan.html"], "not a folder"),
        (["solve", "jobs.csv", "--time-limit", "soon"], "--time-limit"),
        (["solve", "jobs.csv", "--config", "table2-33"], "table2-3"),
        (["solve", "jobs.csv", "--workers", "0"], "--workers"),
        (["solve", "jobs.csv", "--start", STORED], "schedule-v1.json is not a valid schedule"),
        (["solve", "gone.csv"], "gone.csv: no such file"),
        (["solve", "shop.toml"], "--shop"),
        (["solve", "."], "folder"),
        (["sweep", "jobs.csv", "--capacities", "6-2"], "--capacities"),
        (["sweep", "jobs.csv", "--capacities", "1-999999999"], "at most"),
        (["sweep", "jobs.csv", "--out", "sweep.xlsx"], ".png"),
        (["convert", "jobs.csv", "--out", "day.csv"], ".json"),
        (["generate", "--count", "3", "--out", "day.json"], "name a folder"),
    ],
)
def test_bad_input_is_refused_before_any_search(gcsched, monkeypatch, arguments, cause):
    monkeypatch.setattr("gcsched.solver.solve", lambda *_, **__: pytest.fail("the search began"))
    gcsched("init")
    status, printed = gcsched(*arguments)
    assert status == 2 and cause in printed


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    outputs = ["--out", tmp_path / "plan.json", "--out", tmp_path / "plan.html"]
    # A test runner in the background hands down an ignored SIGINT; a terminal does not.
    script = "import signal, gcsched.cli; signal.signal(signal.SIGINT, signal.default_int_handler); gcsched.cli.main()"
    command = [sys.executable, "-c", script, "solve", DAY, "--time-limit", "1day", *outputs]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("Ctrl-C keeps this plan" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            printed, _ = process.communicate(timeout=600)
        finally:
            process.kill()
    assert process.returncode == 130 and "best plan so far" in printed
    assert violations(read(DAY), read_schedule(tmp_path / "plan.json")) == []
    assert "PAL-01" in (tmp_path / "plan.html").read_text(encoding="utf-8")
