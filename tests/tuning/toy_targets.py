"""Quick targets for the tests. They import nothing heavy, so that their workers start at once."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from tuning.targets.spec import TargetSpec

FOLDER = Path(__file__).parent


def spec(name):
    return TargetSpec("python", f"toy_targets:{name}", str(FOLDER))


class Bowl:
    """Best at x = 7 with mode "b"."""

    instances = ("one", "two", "three")

    def space(self):
        from ConfigSpace import Categorical, ConfigurationSpace, Integer

        space = ConfigurationSpace()
        space.add(Integer("x", (0, 9), default=1), Categorical("mode", ["a", "b"]), Categorical("idle", [0, 1]))
        return space

    def run(self, config, instance, seed, cutoff):
        return len(instance) * (1 + (config["x"] - 7) ** 2 + 3 * (config["mode"] == "a"))


class TwoCamps(Bowl):
    """Seven instances want a low x and one a high x, so the best pair is the two ends."""

    instances = ("one", "two", "three", "four", "five", "six", "seven", "eight")

    def run(self, config, instance, seed, cutoff):
        return 2.0 ** (9 - config["x"] if instance == "three" else config["x"])


class Endless(Bowl):
    """A space that no search uses up."""

    def space(self):
        from ConfigSpace import ConfigurationSpace

        return ConfigurationSpace({"x": (0.0, 9.0), "mode": ["a", "b"]})

    def run(self, config, instance, seed, cutoff):
        time.sleep(0.01)
        return super().run(config, instance, seed, cutoff)


class Dozen(Bowl):
    """Enough instances for a portfolio and a report."""

    instances = tuple("d" * length for length in range(1, 13))

    def space(self):
        from ConfigSpace import ConfigurationSpace

        return ConfigurationSpace({"x": (4, 9), "mode": ["a", "b"]})

    def run(self, config, instance, seed, cutoff):
        time.sleep(0.015)
        return super().run(config, instance, seed, cutoff)


class Broken(Bowl):
    def run(self, config, instance, seed, cutoff):
        if not os.environ.get("TOY_LICENCE"):
            raise RuntimeError("no licence")
        if instance == "three":
            return "no answer"
        return 1


class Obedient(Bowl):
    """Does what its configuration says, and notes each attempt in the file `log`."""

    grace = 0.5

    def run(self, config, instance, seed, cutoff):
        action = config.get("do")
        if "log" in config:
            child = (
                subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"]) if "child" in config else None
            )
            with Path(config["log"]).open("a") as log:
                print(os.getpid(), *([child.pid] if child else []), file=log)
        if action == "raise" or (action == "raise once" and len(Path(config["log"]).read_text().split()) == 1):
            raise ValueError("bad luck")
        if action == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if action == "prompt":
            input("Really? ")
        while action == "spin":
            pass
        while os.getppid() == config.get("stall under"):
            time.sleep(0.05)
        time.sleep(config.get("sleep", 0))
        return float("nan") if action == "nan" else config.get("cost", 4)
