import errno
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from gcsched.config import NAMED
from gcsched.errors import InputError, RunError
from gcsched.formats import write_instance
from tests.studies import feature, raise_version
from tests.support import DATA, random_instance
from tests.tuning.toy_targets import spec
from tuning import load_runs, study_status
from tuning.formats.days import unpack_day
from tuning.runs import Attempt, RunRequest, thin_trace
from tuning.study.run_table import run_table
from tuning.study.store import VERSION
from tuning.study.study import Study
from tuning.study.user_tables import set_feature_table
from tuning.targets.scheduler_solver import SchedulerSolver
from tuning.tuner.tuning_result import tuning_result

REQUEST = RunRequest(NAMED["table2-1"], "mon", 0, 1.0)


def record(study, request=REQUEST, cost=5.0):
    attempt = Attempt(trace=((0.1, cost),))
    study.history.record(study.key(request), dict(request.config), attempt, attempts=1, stage="test", at=0)


def write_day(path, seed):
    write_instance(replace(random_instance(seed), name=path.stem), path)
    return path


@pytest.fixture
def folder(tmp_path):
    """A closed study with one day, read from mon.json, and one run."""
    with Study.open(tmp_path / "study", stage="test") as study:
        study.add_instances([write_day(tmp_path / "mon.json", 1)])
        study.note_cutoff("tuning", 1.0)
        record(study)
    return tmp_path / "study"


def test_a_study_stands_alone_and_takes_new_days(folder, tmp_path):
    (tmp_path / "mon.json").unlink()
    with Study.open(folder, stage="test") as study:
        assert [entry.name for entry in study.add_instances([write_day(tmp_path / "tue.json", 2)])] == ["mon", "tue"]
        assert unpack_day(study.content(study.instance("mon").digest), "mon").digest == random_instance(1).digest
        assert study.find(REQUEST).cost == 5


def test_a_changed_file_is_named_and_its_runs_are_kept_but_not_used(folder, tmp_path, capsys):
    path = write_day(tmp_path / "mon.json", 2)
    with Study.open(folder, stage="test") as study:
        before = study.fingerprint()
        study.add_instances()
        assert "mon.json has changed" in capsys.readouterr().err
        assert study.find(REQUEST) is not None
        study.add_instances([path])
        assert "'mon' has changed" in capsys.readouterr().err
        assert study.find(REQUEST) is None
        assert study.fingerprint() != before
        assert run_table(study).empty
        assert run_table(study, everything=True)["current"].tolist() == [False]
        study.add_instances([write_day(path, 1)])
        assert run_table(study)["cost"].tolist() == [5]


def test_namesakes_are_told_apart_and_copies_are_used_once(folder, tmp_path):
    copy = shutil.copy(tmp_path / "mon.json", tmp_path / "copy.json")
    with Study.open(folder, stage="test") as study:
        for _ in range(2):
            entries = study.add_instances([write_day(tmp_path / "april" / "mon.json", 2), copy])
            assert [entry.name for entry in entries] == ["mon", "april-mon"]


def test_one_bad_file_adds_nothing(folder, tmp_path):
    (tmp_path / "wed.json").write_text("{")
    with Study.open(folder, stage="test") as study:
        with pytest.raises(InputError, match=r"wed\.json"):
            study.add_instances([write_day(tmp_path / "tue.json", 2), tmp_path / "wed.json"])
        assert len(study.instances()) == 1


def test_a_changed_cutoff_is_named(folder, capsys):
    with Study.open(folder, stage="test") as study:
        study.note_cutoff("tuning", 2.0)
        assert "cutoff has changed from 1s to 2s" in capsys.readouterr().err
        assert run_table(study).empty
        assert len(run_table(study, cutoff=1.0)) == 1


def test_a_changed_algorithm_is_named_and_sets_only_its_own_runs_aside(folder, capsys, monkeypatch):
    raise_version(monkeypatch, "cpsat")
    with Study.open(folder, stage="test") as study:
        assert "has changed from cpsat-" in capsys.readouterr().err
        assert study.find(REQUEST) is not None
    raise_version(monkeypatch, "aco")
    with Study.open(folder, stage="test") as study:
        assert "solver version has changed from aco-" in capsys.readouterr().err
        assert study.find(REQUEST) is None
    assert (study_status(folder).runs, study_status(folder).unused_runs) == (0, 1)


def test_another_kind_of_solver_is_refused(folder):
    with pytest.raises(InputError, match="about the built-in solver"):
        Study.open(folder, stage="test", target=spec("Bowl"))
    assert len(load_runs(folder)) == 1


def test_a_reader_sees_a_new_stage_at_once(folder):
    with Study.open(folder, stage="tuning") as study:
        study.clock.switch("report")
        assert study_status(folder).live_stage == "report"


def test_a_second_writer_is_refused_but_a_reader_is_not(folder):
    with Study.open(folder, stage="portfolio"):
        with pytest.raises(InputError, match="another process is writing"):
            Study.open(folder, stage="test")
        assert study_status(folder).live_stage == "portfolio"
    assert study_status(folder).live_stage is None


def test_where_locks_do_not_hold_the_older_writer_stops(folder):
    with Study.open(folder, stage="test") as first:
        (folder / "writer.lock").unlink()
        with Study.open(folder, stage="test"), pytest.raises(RunError, match="taken this study over"):
            first.put("key", 1)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"not a database" * 99,
        lambda data: data[:9000],
        lambda data: data[:8192].ljust(len(data), b"x"),
    ],
)
def test_a_damaged_store_is_reported_and_left_alone(folder, damage):
    path = folder / "study.sqlite"
    path.write_bytes(damaged := damage(path.read_bytes()))
    for attempt in (lambda: Study.open(folder, stage="test"), lambda: study_status(folder)):
        with pytest.raises(InputError, match="damaged"):
            attempt()
    assert path.read_bytes() == damaged


def test_a_full_disk_is_reported_and_loses_nothing(folder):
    with Study.open(folder, stage="test") as study:
        study._store.query("PRAGMA max_page_count = 1")
        with pytest.raises(RunError, match="Free some disk space"):
            study.put("large", "x" * 100_000)
    assert len(load_runs(folder)) == 1


def test_a_file_system_without_locks_is_named(folder, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    fault = sqlite3.OperationalError("disk I/O error")
    fault.sqlite_errorcode = sqlite3.SQLITE_IOERR_RDLOCK
    with Study.read(folder) as study, pytest.raises(RunError, match="no working locks"), study._store._explained():
        raise fault
    monkeypatch.setattr("fcntl.flock", no_locks)
    with pytest.raises(RunError, match="no working locks"):
        Study.open(folder, stage="test")


def test_the_store_needs_no_shared_memory_and_a_newer_one_is_refused(folder):
    with closing(sqlite3.connect(folder / "study.sqlite", isolation_level=None)) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() != ("wal",)
        db.execute("UPDATE meta SET version = ?", (VERSION + 1,))
    with pytest.raises(InputError, match="newer gcsched"):
        Study.read(folder)


def test_a_store_of_version_1_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as db:
        db.executescript((DATA / "study-v1.sql").read_text())
    with Study.read(tmp_path) as study:
        assert tuning_result(study).incumbent == {"x": 2}
        assert set(run_table(study).groupby("config_id")["cost"].mean()) == {1, 2}


def test_the_clock_counts_only_time_spent(folder, clock):
    for _ in range(2):
        with Study.open(folder, stage="tuning") as study:
            clock.now += 1000
            with study.clock.paused():
                clock.now += 7000
            study.clock.switch("report")
            clock.now += 500
        clock.now += 9000
    spent = study_status(folder).spent
    assert (spent["tuning"], spent["report"]) == (2000, 1000)


def test_a_features_table_gives_values_and_origins(study, tmp_path):
    path = tmp_path / "features.csv"
    path.write_text("instance,origin,size\none,a,1\ntwo,a,\nthree,b,3\nother,c,4\n")
    set_feature_table(study, path)
    assert feature(study, "size") == {"one": 1, "two": None, "three": 3}
    assert [entry.origin for entry in study.instances()] == ["a", "a", "b"]
    for text, fault in (
        ("instance,size\none,1\n", "no row for 2"),
        ("instance,size\none,big\n", "row 2, column 'size'"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=fault):
            set_feature_table(study, path)


def test_a_long_trace_is_thinned_but_keeps_its_ends():
    trace = [(step / 100, 1e6 - step) for step in range(100_000)]
    thinned = thin_trace(trace)
    assert len(thinned) < 150
    assert (thinned[0], thinned[-1]) == (trace[0], trace[-1])
    assert set(thinned) <= set(trace)


def test_an_export_gives_a_day_for_each_date_and_may_grow(tmp_path, capsys):
    (tmp_path / "shop.toml").write_text('[[machines]]\nid = "m"')
    path, target = tmp_path / "past.csv", SchedulerSolver()
    path.write_text("date,job,order,due,duration\n2026-03-02,1,a,08:00,600\n2026-03-03,1,a,08:00,700\n")
    assert target.format.origins([path], None) == ["2026-03-02", "2026-03-03"]
    with Study.open(tmp_path / "study", stage="test") as study:
        first, second = study.add_instances([path])
        path.write_text(path.read_text().replace("700", "800") + "2026-03-04,1,a,08:00,900\n")
        study.add_instances()
        assert capsys.readouterr().err.count("past.csv has changed") == 1
        days = {entry.origin: entry for entry in study.add_instances([path])}
    assert {origin: entry.name for origin, entry in days.items()} == {
        f"2026-03-0{k}": f"past-2026-03-0{k}" for k in "234"
    }
    assert days["2026-03-02"].digest == first.digest and days["2026-03-03"].digest != second.digest
