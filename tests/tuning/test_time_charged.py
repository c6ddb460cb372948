"""A run pays for all that it starts, and a program sees the user's environment."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tests.tuning.test_runner import is_gone, wait_until
from tuning import TargetSpec
from tuning.formats.packing import pack_name
from tuning.runs import RunRequest
from tuning.study.study import Study
from tuning.targets.environment import user_environment
from tuning.targets.process import run_program
from tuning.workers.runner import Runner

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
PYTHON = f"{shlex.quote(sys.executable)} -S"
BURN = "import time\nwhile time.process_time() < 0.3: pass\nprint('SAT', flush=True)"


def run(folder, command, **limits):
    with tempfile.TemporaryFile() as output:
        return run_program(["bash", "-c", command], folder, output, output, **limits)


@pytest.mark.parametrize(
    "wrapper",
    [
        f"""{PYTHON} -c "import os; print(os.popen('{PYTHON} solver.py').read())" """,
        f"""{PYTHON} -c "import subprocess as s; s.Popen('{PYTHON} solver.py', shell=1, stdout=-1).stdout.read(1)" """,
        f"grep -m1 SAT <({PYTHON} solver.py)",
        f"(setsid {PYTHON} solver.py >out &); until grep -q SAT out; do sleep 0.05; done",
    ],
)
def test_a_solver_that_nobody_waits_for_is_charged(tmp_path, wrapper):
    (tmp_path / "solver.py").write_text(BURN)
    ending = run(tmp_path, wrapper, seconds=600)
    assert (ending.status, ending.seconds >= 0.3) == (0, True)


def test_an_orphan_is_stopped_at_the_cutoff(tmp_path):
    script = "pid=$(setsid sleep 600 >/dev/null & echo $!); echo $pid >pid; while kill -0 $pid; do sleep 0.1; done"
    assert run(tmp_path, script, seconds=0.3).stopped_for == "time"
    assert is_gone(int((tmp_path / "pid").read_text()))


def test_a_wrapper_that_polls_for_an_orphan_sees_it_end(tmp_path):
    assert run(tmp_path, "pid=$(sleep 0.05 >/dev/null & echo $!); while kill -0 $pid; do sleep 0.02; done").status == 0


def test_another_child_of_the_caller_is_left_alone(tmp_path):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as other:
        run(tmp_path, "true", seconds=600)
        assert other.poll() is None


def test_shared_memory_counts_once(tmp_path):
    code = "import os, time\ndata = b'x' * 2**26\nos.fork(), os.fork()\ntime.sleep(0.3)"
    assert run(tmp_path, f"{PYTHON} -c {shlex.quote(code)}", memory=180 * 2**20).stopped_for is None
    assert run(tmp_path, f"{PYTHON} -c {shlex.quote(code.replace('0.3', '600'))}", memory=2**25).stopped_for == "memory"


def test_a_program_gets_the_users_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("PYTHONPATH", "PYTHONHASHSEED", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    Path("s.pcs").write_text("x [0, 1] [0]")
    Path("solve.py").write_text("import os\nopen('seen', 'w').write(repr(dict(os.environ)))\nprint(1)")
    target = TargetSpec.from_options(None, f"{PYTHON} solve.py {{x}}", "s.pcs")
    with Study.open("study", stage="test", target=target) as study, Runner(study, 1) as runner:
        study.add_instances()
        runner.run_all([RunRequest({"x": 0}, "instance", 0, 600)])
    seen = eval(Path("seen").read_text())
    assert {k: v for k, v in seen.items() if k != "LC_CTYPE"} == {
        k: v for k, v in os.environ.items() if k != "LC_CTYPE"
    }


def test_the_allocator_setting_of_dask_reaches_no_solver(monkeypatch):
    import dask.config
    import distributed  # noqa: F401

    name = "MALLOC_TRIM_THRESHOLD_"
    monkeypatch.setenv(name, str(dask.config.get("distributed.nanny.pre-spawn-environ")[name]))
    assert name not in user_environment()
    monkeypatch.setenv(name, "1000000")
    assert user_environment()[name] == "1000000"


def obedient(config, instance, seed, cutoff):
    Path(config["log"]).write_text(str(os.getppid()))
    if config["do"] == "native":
        sum(range(10**14))
    while config["do"] == "swallow":
        try:
            time.sleep(600)
        except Exception:
            continue
    if config["do"] == "popen":
        os.popen(f"exec {PYTHON} -c {shlex.quote(BURN)}").readline()
    if config["do"] == "leave":
        Path(config["log"]).write_text(str(subprocess.Popen(["sleep", "600"]).pid))
    time.sleep(config.get("sleep", 0))


def test_a_function_is_timed_and_stopped_in_a_worker_that_stays_warm(tmp_path):
    log, parents = tmp_path / "log", set()
    target = TargetSpec.of_function(obedient, {"do": ["nothing", "else"]}, objective="runtime")

    def run_once(do, cutoff=600, cap=None, **more):
        [done] = runner.run_all([RunRequest({"do": do, "log": str(log), **more}, "one", 0, cutoff, cap=cap)])
        parents.add(log.read_text() if do != "leave" else min(parents))
        return done

    with Study.open(tmp_path / "study", stage="test", target=target) as study, Runner(study, 1) as runner:
        study.add([pack_name("one")])
        assert run_once("nothing", sleep=0.05).cost >= 0.05
        assert run_once("popen").cost >= 0.27  # the time of a living process is read in ticks
        assert (run_once("native", cutoff=0.1).status, run_once("swallow", cutoff=0.1).status) == ("unsolved",) * 2
        capped = run_once("native", cap=0.05)
        assert (capped.status, capped.cost) == ("capped", 0.05)
        assert run_once("leave").ok
        wait_until(lambda: is_gone(int(log.read_text())))
        assert run_once("else").ok
    assert len(parents) == 1
