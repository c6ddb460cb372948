"""How often the verdict is right, on simulated studies with heavy-tailed run times whose truth is known."""

from collections import Counter
from functools import partial
from typing import Annotated

import numpy as np
from typer import Option

from gcsched.support.command import run
from portfolio.data.scenario import DEFAULT, Measure, Scenario
from portfolio.evaluation.comparison import SELECTOR
from portfolio.evaluation.evaluate import evaluate
from tuning.cost_scale import PENALTY_FACTOR

INSTANCES, CANDIDATES, CUTOFF = 80, 6, 60.0


def simulated(seed: int, *, selection_pays: bool, geometric: bool = False) -> Scenario:
    """Log-normal times: instances differ by a sigma of 1.5, and single runs by 0.3 to 1.

    If `selection_pays`, each of two candidates takes half the default's time where one feature has its sign, and twice
    elsewhere. Every other candidate is 0 to 20% slower than the default. In half of the studies where nothing pays, one
    is instead a fifth quicker, but fails a tenth of its runs. A `geometric` mean has no such candidate, which would
    there be no worse than the default.
    """
    random = np.random.default_rng([seed, selection_pays])
    features = random.normal(size=(INSTANCES, 5))
    factors = np.tile(np.append(1.0, random.uniform(1, 1.2, CANDIDATES - 1)), (INSTANCES, 1))
    if selection_pays:
        factors[:, 1:3] = np.where(features[:, :1] > 0, [0.5, 2.0], [2.0, 0.5])
    noise = random.lognormal(0, random.uniform(0.3, 1), (INSTANCES, CANDIDATES, 2))
    runs = random.lognormal(1, 1.5, (INSTANCES, 1, 1)) * factors[:, :, None] * noise
    if not selection_pays and seed % 2 and not geometric:
        runs[:, 1] *= np.where(random.random((INSTANCES, 2)) < 0.1, np.inf, 0.8 / factors[0, 1])
    return Scenario(
        name="simulated",
        instances=[f"i{number}" for number in range(INSTANCES)],
        algorithms=[DEFAULT, *(f"c{number}" for number in range(1, CANDIDATES))],
        runs=np.where(runs > CUTOFF, PENALTY_FACTOR * CUTOFF, runs),
        features=features,
        feature_names=list("abcde"),
        measure=Measure("runtime", "runtime", geometric=geometric),
        cutoff=CUTOFF,
        baselines={DEFAULT: DEFAULT},
    )


def main(
    studies: Annotated[int, Option(min=1, metavar="N", help="Of each kind.")] = 200,
    seed: Annotated[int, Option(min=0, metavar="N", help="That of the first study.")] = 0,
    geometric: Annotated[bool, Option(help="Judge by the geometric mean, as under the gap objective.")] = False,
) -> None:
    """Count the advice where the default is truly best, and where a selector truly halves the time."""
    for truth in (DEFAULT, SELECTOR):
        simulate = partial(simulated, selection_pays=truth == SELECTOR, geometric=geometric)
        scenarios = map(simulate, range(seed, seed + studies))
        advice = Counter(evaluate(scenario).decision.advice for scenario in scenarios)
        print(f"The {truth} is truly best: {dict(advice)}", flush=True)


if __name__ == "__main__":
    run(main, "python -m benchmarks.verdicts")
