from dataclasses import replace

import pytest

from gcsched import Assignment, InputError, Instance, Job, Machine, Schedule, SetupRule
from gcsched.errors import RunError
from gcsched.model.check import total_tardiness, violations
from gcsched.support.command import repeat_options
from gcsched.support.durations import format_duration, parse_duration
from gcsched.support.files import write_atomic

DAY = Instance(
    [Machine("m", 2, available_from=5, breaks=((20, 30),)), Machine("n")],
    [
        Job("a", "A", 10, due=30, weight=2, attributes={"roll": "x"}),
        Job("b", "B", 1, due=99, release=8, attributes={"roll": "y"}),
    ],
    [SetupRule("roll", 3)],
    capacity=1,
)
A, B = Assignment("a", "m", 5, 35), Assignment("b", "m", 38, 40)


def test_a_feasible_schedule_passes():
    assert violations(DAY, Schedule((A, B), 10)) == []
    assert violations(DAY, Schedule((A, Assignment("b", "n", 35, 36)), 10)) == []


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ((A,), "'b' is missing"),
        ((A, B, B), "2 times"),
        ((A, replace(B, machine="x")), "machine 'x'"),
        ((A, replace(B, end=float("nan"))), "cannot run"),
        ((A, Assignment("b", "m", 37, 39)), "setup"),
        ((A, Assignment("b", "m", 34, 36)), "is free"),
        ((A, Assignment("b", "n", 0, 1)), "release"),
        ((A, Assignment("b", "n", 34, 35)), "over the capacity"),
        ((replace(A, end=25), B), "needs 20"),
        ((Assignment("a", "m", 25, 50), Assignment("b", "n", 8, 9)), "during a break"),
        ((A, B), "add up to 10"),
    ],
)
def test_each_broken_rule_is_found(rows, fault):
    assert any(fault in found for found in violations(DAY, Schedule(rows, 0)))


def test_the_cost_is_weighted():
    assert total_tardiness(DAY, (A, replace(B, end=100.5))) == 11.5


def test_all_faults_of_an_instance_are_named_at_once():
    jobs = [Job("a", "A", -1, float("nan")), Job("a", "", 1, 0, attributes={"roll": "x"})]
    with pytest.raises(InputError) as caught:
        Instance([Machine("m", 0, breaks=((9, 3),))], jobs, [SetupRule("roll", 1)], capacity=0, name="mon")
    for part in ("mon: 8 faults", "capacity", "speed", "breaks[0]", "duration", "due", "'roll'", "order", "duplicate"):
        assert part in str(caught.value)


def test_a_day_whose_sums_could_overflow_is_refused():
    with pytest.raises(InputError, match="over the limit"):
        Instance([Machine("m", 1000)], [Job("a", "A", 10**10, 0)])


def test_the_digest_follows_the_content_alone_and_never_changes():
    assert replace(DAY, name="other", origin="mon").digest == DAY.digest != replace(DAY, capacity=2).digest
    assert DAY.digest == "d8ce347a5c2ee4c9da41b0a2d146e485"


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("10s", 10), ("5min", 300), ("2h", 7200), ("1h30m", 5400), ("3days", 259200), ("1week", 604800)],
)
def test_durations(text, seconds):
    assert parse_duration(text) == parse_duration(format_duration(seconds)) == seconds


@pytest.mark.parametrize("text", ["0", "-1h", "soon", "", "1h30", "nan", "inf", "5 fortnights", "0s"])
def test_bad_durations(text):
    with pytest.raises(InputError, match="--budget"):
        parse_duration(text, "--budget")


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_atomic(tmp_path / "plan.json", "old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(RunError, match=r"plan\.json.*No space"):
        write_atomic(tmp_path / "plan.json", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]


def test_a_shell_glob_becomes_repeated_options():
    assert " ".join(repeat_options(["--instances", "a", "b", "--seed", "1"])) == "--instances a --instances b --seed 1"
