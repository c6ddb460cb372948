import csv
import dataclasses

import pytest

from features import extract_features, write_features
from gcsched.errors import InputError
from gcsched.formats import read, write_instance
from tests.support import DATA, random_instance, run_module


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_command_writes_each_days_exact_features(tmp_path):
    jobs, out = DATA / "planner" / "jobs.csv", tmp_path / "features.csv"
    done = run_module("features.extract", DATA / "cases", jobs, "--out", out)
    assert done.returncode == 0, done.stderr
    rows = rows_of(out)
    assert len(rows) == 11
    assert rows[-1].pop("instance") == read(jobs).name
    assert {name: float(value) for name, value in rows[-1].items()} == extract_features(read(jobs))


def test_names_stay_text_and_distinct(tmp_path):
    for number, name in enumerate(["=1+1", "monday", "monday"]):
        write_instance(dataclasses.replace(random_instance(number), name=name), tmp_path / f"{number}.json")
    write_features([tmp_path], tmp_path / "out.csv", origins=True)
    rows = rows_of(tmp_path / "out.csv")
    assert len({row["instance"] for row in rows}) == 3
    assert [row["origin"] for row in rows] == ["'=1+1", "monday", "monday"]


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "jobs.csv").write_text("job,order\n")
    with pytest.raises(InputError, match="is an input"):
        write_features([tmp_path / "jobs.csv"], tmp_path / "jobs.csv")
