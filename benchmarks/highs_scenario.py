"""HiGHS's ready-made space as an irace scenario, so that every tuner starts from the default and knows no preset."""

import sys
from pathlib import Path

from tuning.backends.backend import as_text
from tuning.backends.highs import Highs

_SCENARIO = """parameterFile = "./parameters.txt"
configurationsFile = "./default.txt"
targetRunner = "./target-runner"
trainInstancesDir = "./train"
maxTime = 240
capping = 1
boundMax = 2
boundDigits = 2
boundPar = 10
"""
_RUNNER = """
import os, signal, sys, time

sys.path.insert(0, {package!r})
import _core  # highspy's own import, with numpy's, takes longer than many a run

seed, instance, bound, *switches = sys.argv[3:]
options = dict(output_flag="false", threads="1", random_seed=seed) | dict(word[2:].split("=") for word in switches)
if os.fork():
    if (code := os.waitstatus_to_exitcode(os.wait()[1])) == -signal.SIGPROF:
        print(bound, bound)
    elif code:
        sys.exit(f"HiGHS ended with the code {{code}}")
else:
    signal.setitimer(signal.ITIMER_PROF, float(bound))
    started, highs = time.process_time(), _core._Highs()
    for pair in options.items():
        highs.setOptionValue(*pair)
    highs.readModel(instance)
    highs.run()
    signal.setitimer(signal.ITIMER_PROF, 0)
    is_solved = highs.getModelStatus().name == "kOptimal"
    print(*[min(time.process_time() - started, float(bound)) if is_solved else bound] * 2)
"""


def make_highs_scenario(folder: Path, models: Path) -> None:
    """`models` has train/ and test/. The runner limits and reports the CPU time of reading and solving."""
    import highspy

    folder.mkdir()
    lines = []
    for name, option in Highs.options.items():
        kind = "c" if option.choices or isinstance(option.default, str | bool) else "o"
        lines.append(f'{name} "--{name}=" {kind} ({", ".join(map(as_text, option.values))})\n')
    defaults = " ".join(f'"{as_text(option.default)}"' for option in Highs.options.values())
    (folder / "parameters.txt").write_text("".join(lines))
    (folder / "default.txt").write_text(f"{' '.join(Highs.options)}\n{defaults}\n")
    (folder / "scenario.txt").write_text(_SCENARIO)
    (folder / "target-runner").write_text(f"#!{sys.executable} -IS{_RUNNER.format(package=highspy.__path__[0])}")
    (folder / "target-runner").chmod(0o755)
    for part in ("train", "test"):
        (folder / part).symlink_to((models / part).resolve())
