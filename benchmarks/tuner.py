"""The tuner against random search and Optuna's TPE, at equal trials, on synthetic targets over Table 1's space."""

import math
import random
from collections.abc import Callable, Mapping
from functools import partial
from statistics import fmean, stdev
from typing import Annotated, Any

from typer import Option

from gcsched.support.command import run
from tuning.runs import plain
from tuning.spaces.files import listed_values
from tuning.spaces.paper import paper_space

DAYS = [f"day-{number}" for number in range(10)]
_NOISE = 0.1


class Synthetic:
    """An instant target. Its log cost grows with the distance from a hidden optimum, which shifts from day to day.

    Optimum, weights and interactions are drawn from `landscape`, so that no landscape is picked to suit a tuner.
    """

    instances = DAYS
    offset = 1e-9

    def __init__(self, landscape: int = 0) -> None:
        self.space = paper_space()
        self.values = {name: listed_values(parameter) for name, parameter in self.space.items()}
        rng = random.Random(landscape)
        optimum = {name: rng.random() for name in self.values}
        self._optima = {day: {name: rng.gauss(best, 0.1) for name, best in optimum.items()} for day in DAYS}
        self._weights = {name: rng.lognormvariate(0, 0.7) for name in self.values}
        self._pairs = [rng.sample(sorted(self.values), 2) for _ in range(4)]

    def log_cost(self, config: Mapping[str, Any], day: str) -> float:
        """The noise-free value on one day. An inactive parameter counts as a middling choice."""
        gaps = {
            name: values.index(config[name]) / (len(values) - 1) - self._optima[day][name] if name in config else 0.4
            for name, values in self.values.items()
        }
        alone = sum(self._weights[name] * gap**2 for name, gap in gaps.items())
        return alone + sum(abs(gaps[a] + gaps[b]) / 4 for a, b in self._pairs)

    def quality(self, config: Mapping[str, Any]) -> float:
        """The noise-free mean over all days, which no tuner sees."""
        return fmean(self.log_cost(config, day) for day in DAYS)

    def run(self, config: Mapping[str, Any], instance: str, seed: int, cutoff: float) -> float:
        """One noisy run."""
        noise = random.Random(f"{sorted(config.items())}{instance}{seed}").gauss(0, _NOISE)
        return math.exp(self.log_cost(config, instance) + noise)


def smac_search(target: Synthetic, trials: int, seed: int) -> Mapping[str, Any]:
    """The incumbent of the toolkit's search, without the final race."""
    from tuning.smac.adapter import Smac

    smac = Smac(target.space, {day: [position] for position, day in enumerate(DAYS)}, seed)
    for _ in range(trials):
        if (request := smac.ask(cutoff=1)) is not None:
            trial = (request.config, request.instance, request.seed)
            smac.tell(*trial, math.log(target.run(*trial, 1)))
    return smac.incumbent or {}


def _mean_score(target: Synthetic, config: Mapping[str, Any], days: int, seed: int) -> float:
    return fmean(math.log(target.run(config, day, seed, 1)) for day in DAYS[:days])


def random_search(target: Synthetic, trials: int, seed: int, *, days: int) -> Mapping[str, Any]:
    """The best of random configurations, each run on `days` days."""
    target.space.seed(seed)
    configs = [plain(dict(config)) for config in target.space.sample_configuration(trials // days)]
    return min(configs, key=lambda config: _mean_score(target, config, days, seed))


def tpe_search(target: Synthetic, trials: int, seed: int, *, days: int) -> Mapping[str, Any]:
    """The best of Optuna's TPE, which is told the conditions and the order of the values."""
    import optuna

    def objective(trial: optuna.Trial) -> float:
        config: dict[str, Any] = {}
        for name, values in target.values.items():
            conditions: Any = target.space.parent_conditions_of[name]
            if all(rule.parent.name in config and rule.satisfied_by_value(config) for rule in conditions):
                config[name] = values[trial.suggest_int(name, 0, len(values) - 1)]
        return _mean_score(target, config, days, seed)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=trials // days)
    return {name: target.values[name][index] for name, index in study.best_params.items()}


def main(
    trials: Annotated[int, Option(min=20, help="Runs for each tuner and seed.")] = 500,
    seeds: Annotated[int, Option(min=2, help="Landscapes, each with its own seed.")] = 10,
) -> None:
    """Print the true cost of what each tuner finds, against the best found by any, over the seeds."""
    tuners: dict[str, Callable[[Synthetic, int, int], Mapping[str, Any]]] = {"gcsched (SMAC)": smac_search}
    for name, search in (("Random search", random_search), ("Optuna TPE", tpe_search)):
        tuners |= {f"{name}, {days} of 10 days a configuration": partial(search, days=days) for days in (1, 3, 10)}
    excess: dict[str, list[float]] = {name: [] for name in tuners}
    for seed in range(seeds):
        target = Synthetic(seed)
        found = {name: target.quality(search(target, trials, seed)) for name, search in tuners.items()}
        for name, quality in found.items():
            excess[name].append(quality - min(found.values()))
    print(f"| Tuner, {trials} trials | Cost over the best found | Standard error | Seeds where gcsched is better |")
    print("|---|---|---|---|")
    ours = excess["gcsched (SMAC)"]
    for name, values in excess.items():
        wins = "" if values is ours else f"{sum(a < b for a, b in zip(ours, values, strict=True))} of {seeds}"
        print(f"| {name} | {math.exp(fmean(values)):.3f} | {stdev(values) / math.sqrt(seeds):.3f} | {wins} |")


if __name__ == "__main__":
    run(main, "python -m benchmarks.tuner")
