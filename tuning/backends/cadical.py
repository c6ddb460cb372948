"""CaDiCaL, as a program."""

import re
import shutil
import signal
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from gcsched.config import Config
from tuning.backends.backend import Backend, as_text
from tuning.backends.job import Job, Outcome, Status
from tuning.backends.monitor import RunMonitor
from tuning.backends.options.cadical import OPTIONS, PRESETS
from tuning.problems.cnf import Cnf
from tuning.problems.problem import Problem

_STATUSES: dict[int, Status] = {10: "sat", 20: "unsat", 0: "unknown"}
_LISTED = re.compile(r"(?m)^ +--(\w+)=(bool|\S+\.\.\S+) .*\[(\S+)\]$")


class Cadical(Backend):
    """For formulas. It has one thread."""

    name = "cadical"
    label = "CaDiCaL"
    install = "apt install cadical, or brew install cadical"
    reads = (Cnf,)
    input_suffix = ".cnf"
    options_suffix = ".txt"
    comment_mark = None
    options = OPTIONS
    presets = PRESETS

    def fixed_options(self, threads: int, gap: float) -> Config:
        return {}

    def is_installed(self) -> bool:
        return shutil.which("cadical") is not None

    def version(self) -> str:
        return _output("--version").strip()

    def default_of(self, name: str) -> Any:
        if name not in _listing():
            return None
        default = _listing()[name][1]
        return default == "true" if default in ("true", "false") else int(float(default))

    def accepts(self, name: str, value: Any) -> bool:
        """It would move a number into its range without a word."""
        domain = _listing()[name][0]
        low, high = (0, 1) if domain == "bool" else map(float, domain.split(".."))
        return isinstance(value, int) and low <= value <= high

    def write_input(self, problem: Problem, path: Path) -> float:
        assert isinstance(problem, Cnf)
        path.write_bytes(problem.dimacs())
        return 1.0

    def solve(self, job: Job, monitor: RunMonitor) -> Callable[[], Outcome]:
        """An unsolved formula leaves nothing to report, so the run is simply killed at its limit."""
        words = ["cadical", "-q", f"--seed={job.seed % 2_000_000_000}", *_words(job.options), str(job.input.path)]
        left = signal.getitimer(signal.ITIMER_PROF)[0]  # the limit on this process is meant for the program
        done = subprocess.run(words, capture_output=True, preexec_fn=lambda: signal.setitimer(signal.ITIMER_PROF, left))
        if done.returncode == -signal.SIGPROF:
            signal.raise_signal(signal.SIGPROF)
        if (status := _STATUSES.get(done.returncode)) is None:
            raise ValueError(f"CaDiCaL ended with status {done.returncode}: {done.stderr.decode(errors='replace')}")

        def outcome() -> Outcome:
            literals = b" ".join(re.findall(rb"(?m)^v(.*)", done.stdout)).split()
            if status == "sat":
                return Outcome(status, list(map(int, literals[:-1])))
            return Outcome(status, limit="own limit" if status == "unknown" else "")

        return outcome

    def options_text(self, options: Config) -> str:
        return "".join(f"{word}\n" for word in _words(options))

    def python_lines(self, options: Config, file: str) -> list[str]:
        return ["import subprocess", f"subprocess.run({['cadical', *_words(options), file]!r})"]


def _words(options: Config) -> list[str]:
    return [f"--{name}={as_text(value)}" for name, value in options.items()]


def _output(flag: str) -> str:
    if shutil.which("cadical") is None:
        raise ImportError("there is no program cadical on the PATH")
    return subprocess.run(["cadical", flag], capture_output=True, text=True).stdout


@cache
def _listing() -> dict[str, tuple[str, str]]:
    """Each option's domain and default."""
    return {name: (domain, default) for name, domain, default in _LISTED.findall(_output("--help"))}
