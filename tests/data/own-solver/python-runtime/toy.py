import time

from ConfigSpace import ConfigurationSpace


class Solver:
    space = ConfigurationSpace({"mode": ["slow", "fast"]})

    def run(self, config, instance, seed, cutoff):
        time.sleep(0.15 if config["mode"] == "slow" else 0.02)
        return float(instance.read_text())
