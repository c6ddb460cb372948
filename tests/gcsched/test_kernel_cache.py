import os
import shutil
import subprocess
import sys
import time

import pytest

from gcsched.kernels.cache import _folder
from gcsched.solver import warm_up
from tests.support import ROOT

CALLER = """
from gcsched.kernels.jit import kernel
from gcsched.kernels.callee import inner
@kernel
def outer(): return inner()
"""
CALLEE = "from gcsched.kernels.jit import inline\n@inline\ndef inner(): return {}"
PROGRAM = """
from gcsched.aco.caller import outer
from gcsched.kernels.cache import compiling
print(outer(), compiling.is_set())
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


@pytest.fixture
def start(tmp_path):
    """Starts a process that calls one small kernel, and returns the result and whether that was compiled."""
    package = tmp_path / "gcsched"
    for folder in ("aco", "kernels"):
        (package / folder).mkdir(parents=True)
    for name in ("jit.py", "cache.py"):
        shutil.copy(ROOT / "gcsched" / "kernels" / name, package / "kernels")
    (package / "__init__.py").touch()
    (package / "aco" / "caller.py").write_text(CALLER)
    (package / "kernels" / "callee.py").write_text(CALLEE.format(1))

    def run(before="", **environment):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": ""} | environment
        command = [sys.executable, "-B", "-c", before + PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    return run


def test_a_failed_save_or_a_damaged_file_costs_only_a_compilation(start, tmp_path):
    assert [start(FULL_DISK), start()] == ["1 True", "1 True"]
    for pattern, size in (("*.nbi", 0), ("*.nbc", 200)):
        os.truncate(next((tmp_path / "cache").rglob(pattern)), size)
        assert start() == "1 True"
    assert start() == "1 False"


def test_each_cpu_type_and_each_edit_to_a_callee_in_another_file_has_its_own_folder(start, tmp_path):
    assert start(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "1 True"
    assert start() == "1 True"
    (tmp_path / "gcsched" / "kernels" / "callee.py").write_text(CALLEE.format(22))
    assert start() == "22 True"
    assert len(list((tmp_path / "cache" / "gcsched").iterdir())) == 3


def test_only_long_unused_kernel_folders_are_cleared(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for name, days in {"a" * 12: 40, "b" * 12: 5, "c" * 12: 40, "notes": 40}.items():
        (folder := tmp_path / "gcsched" / name).mkdir(parents=True)
        os.utime(folder, (time.time() - days * 86400,) * 2)
    _folder.__wrapped__("c" * 12)
    assert sorted(path.name for path in folder.parent.iterdir()) == ["b" * 12, "c" * 12, "notes"]


def test_a_second_start_compiles_nothing_and_does_not_say_that_it_does():
    warm_up()
    script = (
        "from numba.core import event; from gcsched.solver import warm_up\n"
        "from gcsched.kernels.cache import compiling\n"
        "with event.install_recorder('numba:compile') as recorder: warm_up()\n"
        "print(len(recorder.buffer), compiling.is_set())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "0 False\n"


def test_a_day_loads_only_the_annealer_that_it_needs_and_does_so_before_the_clock_starts():
    warm_up()
    script = (
        "from gcsched import Instance, Job, Machine, solve\n"
        "from gcsched.kernels import heuristic\n"
        "from gcsched.search.machine_lists import exchange\n"
        "from gcsched.search.order_sequence import anneal_sequence\n"
        "loaded = lambda: print(len(exchange.signatures), len(anneal_sequence.signatures), sep='', end=' ')\n"
        "heuristic.Exchange = lambda workers, real=heuristic.Exchange: loaded() or real(workers)\n"
        "jobs = [Job(name, name, 5, 0) for name in 'ab']\n"
        "for rules in ({'capacity': 1}, {'objective': 'orders'}, {}):\n"
        "    solve(Instance([Machine('m')], jobs, **rules), iterations=1)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["00", "01", "11"]


@pytest.mark.parametrize(("mode", "used"), [(0o700, True), (0o777, False)])
def test_without_a_home_kernels_are_cached_only_in_a_private_folder(tmp_path, monkeypatch, mode, used):
    private = tmp_path / f"gcsched-cache-{os.getuid()}"
    private.mkdir()
    private.chmod(mode)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert _folder.__wrapped__("digest") == (private / "gcsched" / "digest" if used else None)
