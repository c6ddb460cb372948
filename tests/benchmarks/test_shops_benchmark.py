import gcsched
from benchmarks.shop_comparison import ShopComparison
from benchmarks.solver_runs import Candidate, SolverRuns


def test_ratios_are_by_kind_with_ten_seconds_added_for_each_job(tmp_path, capsys):
    days = [tmp_path / name for name in ("2011-03-04-wet_paint.json", "narrow-dock-0-001-loose.json")]
    for path in days:
        gcsched.write_instance(gcsched.generate_days(1, jobs=20)[0], path)
    scores = iter([0, 200, 600, 0])  # two workers and one, on each day
    ShopComparison(SolverRuns(lambda *_: next(scores), seeds=1, parallel=1), days, [], 0.02).workers()
    rows = capsys.readouterr().out.splitlines()[2:]
    assert rows == ["| `narrow-dock` | 4.000 |", "| `wet_paint` | 0.500 |", "| **All kinds** | 1.414 |"]


def test_a_run_stops_at_a_known_optimum(tmp_path):
    day, candidate = tmp_path / "day.json", Candidate(10**6)
    gcsched.write_instance(gcsched.Instance([gcsched.Machine("m")], [gcsched.Job("j", "o", 5, 0)]), day)
    runs = SolverRuns(lambda _, schedule: schedule.total_tardiness, seeds=2, parallel=1)
    runs.run([candidate], [day], {day: 5})
    assert runs.tardiness(candidate, day) == [5, 5]


def test_a_row_of_eight_days_has_an_interval(tmp_path, capsys):
    days = [tmp_path / f"dock-0-00{k}-loose.json" for k in range(8)]
    for path in days:
        gcsched.write_instance(gcsched.generate_days(1, jobs=20)[0], path)
    scores = iter([0, 200, 200, 0] * 4)  # ratios of 0.5 and 2 in turn
    ShopComparison(SolverRuns(lambda *_: next(scores), seeds=1, parallel=1), days, [], 0.02).workers()
    assert capsys.readouterr().out.splitlines()[-1] == "| **All kinds** | 1.000 (0.595 to 1.682) |"
