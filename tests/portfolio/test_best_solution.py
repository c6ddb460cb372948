"""The best solution comes back however a solve ends, and no solver outlives its command."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from gcsched.errors import RunError
from portfolio import solve, solve_file
from tests.solver_files import each, needs, written
from tests.support import DATA, ROOT
from tuning.backends import BACKENDS
from tuning.backends.installed import Installed, installed
from tuning.backends.job import Job, Limits
from tuning.problems.model_file import ModelFile

CASES = DATA / "model-files"
HARD = CASES / "orphan-on-hangup/hard.lp"
"""A market split problem: solutions come at once, and the proof takes hours."""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def once_it_has_a_solution(monkeypatch):
    """Do something to the helper of the first run, as soon as that run has recorded a solution."""

    def arrange(act):
        def submit(solver, job, real=Installed.submit):
            monkeypatch.setattr(Installed, "submit", real)
            real(solver, job)
            wait_for(lambda: list(job.input.path.parent.glob("run-*/solution-*")))
            act(psutil.Process(solver.server._process.pid))

        monkeypatch.setattr(Installed, "submit", submit)

    return arrange


@pytest.mark.parametrize("solver", each("highs", "scip", "cpsat"))
@pytest.mark.parametrize("number", [signal.SIGSEGV, signal.SIGKILL], ids=["a crash", "the kernel, short of memory"])
def test_a_solver_that_dies_leaves_its_solution_and_is_not_said_to_have_timed_out(
    solver, number, once_it_has_a_solution
):
    once_it_has_a_solution(lambda helper: helper.children()[0].send_signal(number))
    found = solve_file(HARD, solver=solver, time_limit="1h")
    assert (found.status, found.limit, len(found.failures)) == ("feasible", "", 1)
    assert "crashed" in found.failures[0]
    assert found.objective == sum(value for name, value in found.values.items() if name[0] in "st")


@needs("highs")
def test_a_solver_that_overruns_is_killed_and_leaves_its_solution(once_it_has_a_solution):
    once_it_has_a_solution(lambda helper: helper.children()[0].send_signal(signal.SIGALRM))
    found = solve_file(HARD, solver="highs", time_limit="1h")
    assert (found.status, found.limit, found.failures) == ("feasible", "time limit", ())


@needs("highs")
def test_a_solver_does_not_outlive_its_helper(once_it_has_a_solution):
    forks = []
    once_it_has_a_solution(lambda helper: (forks.extend(helper.children()), helper.kill()))
    assert solve_file(HARD, solver="highs").status == "feasible"
    wait_for(lambda: not is_alive(forks[0]))


@pytest.mark.parametrize("solver", each("highs", "scip", "cpsat"))
def test_a_run_stops_by_itself_at_its_limit_with_its_solution_and_bound(solver, tmp_path):
    backend, model = BACKENDS[solver], ModelFile(HARD, tmp_path)
    helper = installed(backend)
    helper.submit(Job(backend.input_for(model), backend.fixed_options(1, 1e-4), 0, Limits(0.5, grace=1000)))
    outcome = helper.result()
    assert (outcome.status, outcome.limit, outcome.is_recovered, outcome.bound) == ("feasible", "time limit", False, 0)
    assert model.problem.check(outcome.point).objective == pytest.approx(outcome.trace[-1][1])


@needs("cpsat")
def test_the_time_limit_is_by_the_clock_however_many_threads_run():
    found = solve_file(CASES / "threads-killed-early/split.lp", solver="cpsat", threads=4, time_limit=1.5)
    assert (found.status, found.limit) == ("feasible", "time limit")
    assert found.seconds >= 1.5


@pytest.mark.parametrize(
    ("solver", "option"),
    [
        pytest.param("highs", "mip_max_nodes=1", marks=needs("highs")),
        pytest.param("scip", "limits/nodes=1", marks=needs("scip")),
        pytest.param("cpsat", "stop_after_first_solution=true", marks=needs("cpsat")),
    ],
)
def test_a_solvers_own_limit_gives_the_solution_as_feasible(solver, option, tmp_path, capsys):
    solve.main(instance=CASES / "limit-drops-solution/split.lp", solver=solver, option=[option], out=[tmp_path / "x"])
    assert "Feasible, with an objective of" in capsys.readouterr().out
    assert (tmp_path / "x").read_text().startswith("=obj= ")


@needs("highs")
def test_a_limit_of_the_solvers_own_is_not_called_a_timeout(tmp_path):
    text = "min\n x + y\nst\n x + 2 y >= 3\n 2 x + y >= 3\nend\n"
    options = ["simplex_iteration_limit=0", "presolve=off"]
    with pytest.raises(RunError, match="stopped at its iteration limit"):
        solve.main(instance=written(tmp_path, "a.lp", text), solver="highs", option=options, time_limit="1h")


@needs("highs")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL], ids=lambda n: n.name)
def test_a_signal_ends_every_solver_and_the_solution_is_written_if_that_is_possible(number, tmp_path):
    words = [sys.executable, "-m", "portfolio.solve", HARD, "--solver", "highs", "--out", tmp_path / "x.sol"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(words, cwd=ROOT, env=environment, stdout=subprocess.PIPE, start_new_session=True) as command:
        try:
            wait_for(lambda: list(tmp_path.glob("gcsched-*/run-*/solution-*")))
            family = psutil.Process(command.pid).children(recursive=True)
        finally:
            os.killpg(command.pid, number)
        said = command.communicate()[0].decode()
    wait_for(lambda: not any(map(is_alive, family)))
    assert len(family) == 2
    if number != signal.SIGKILL:
        assert (command.returncode, "Feasible" in said, "interrupted" in said) == (130, True, True)
        assert (tmp_path / "x.sol").read_text().startswith("=obj= ")
