"""How often tuning on one model advises a setting that gains nothing, and how often it finds one that does."""

import math
import random
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from scipy.stats import binomtest
from typer import Option

from benchmarks.mechanisms import print_ablation
from benchmarks.simulation import simulated
from benchmarks.tables import header, row
from gcsched.config import Config
from gcsched.support.command import run
from tuning import tune
from tuning.backends.highs import Highs
from tuning.budget import SOLVER_TIME, Quota
from tuning.runs import BACKEND

_MODEL = "Minimize\n cost: x\nSubject To\n least: x >= 1\nGeneral\n x\nEnd\n"
_BUDGET_SECONDS = 900
_CUTOFF = 30


def true_factor(seed: int, has_gain: bool, harm: float) -> Callable[[Config], float]:
    """Return each configuration's true time over the default's.

    Each change adds a share of up to `harm`. With `has_gain`, one value of one option, drawn from the whole space,
    halves the time instead.
    """
    draw = random.Random(seed)
    changes = [(name, value) for name, option in Highs.options.items() for value in option.values]
    factors = {change: 1 + draw.uniform(0, harm) for change in changes}
    if has_gain:
        factors[draw.choice([(name, value) for name, value in changes if value != Highs.options[name].default])] = 0.5

    def factor(config: Config) -> float:
        product = 1.0
        for change in config.items():
            product *= 1.0 if change[0] == BACKEND else factors[change]
        return product

    return factor


def advised_factor(
    seed: int, *, has_gain: bool, seconds: float, spread: float, harm: float, scip: float | None = None
) -> float | None:
    """Tune, and return the true factor of the advice, or None if that is the default.

    With `scip`, that solver is tuned too, and each of its configurations has this factor.
    """
    highs_factor = true_factor(seed, has_gain, harm)

    def factor(config: Config) -> float:
        return scip if scip and config[BACKEND] == "scip" else highs_factor(config)

    names = "highs,scip" if scip else "highs"
    budget: Any = Quota(_BUDGET_SECONDS, SOLVER_TIME)
    solver = simulated(lambda task: seconds * factor(task.config), lambda _: spread, seed)
    with TemporaryDirectory() as folder, solver:
        model = Path(folder, "model.lp")
        model.write_text(_MODEL)
        study = Path(folder, "study")
        result = tune(budget, solver=names, instances=[model], study=study, cutoff=_CUTOFF, seed=seed, workers=1)
    return None if result.incumbent == result.default else factor(result.incumbent)


def main(
    studies: Annotated[int, Option(min=1, metavar="N")] = 200,
    seconds: Annotated[float, Option(help="The default's usual time.")] = 5.0,
    spread: Annotated[float, Option(help="The standard deviation of a run's log time over seeds.")] = 0.3,
    harm: Annotated[float, Option(help="The largest share that one change adds to the time.")] = 0.1,
    scip: Annotated[float | None, Option(metavar="FACTOR", help="Also tune a SCIP so many times as slow.")] = None,
    parallel: Annotated[int, Option(min=1, metavar="N")] = 1,
    ablate: Annotated[bool, Option(help="Take out each of the tuner's mechanisms, where a setting gains.")] = False,
) -> None:
    """Simulate HiGHS on one model, with 15 minutes of solver time and a cutoff of 30 s."""
    simulation = partial(advised_factor, seconds=seconds, spread=spread, harm=harm, scip=scip)
    if ablate:
        print_ablation(lambda seed: math.log(simulation(seed, has_gain=True) or 1.0), studies)
        return
    header("Truth", "Something else than the default is advised", "95% interval", "The advice is truly faster")
    for has_gain, truth in ((False, "The default is best"), (True, "One setting halves the time")):
        study = partial(simulation, has_gain=has_gain)
        with ProcessPoolExecutor(parallel) as pool:
            advised = [factor for factor in pool.map(study, range(studies)) if factor is not None]
        low, high = binomtest(len(advised), studies).proportion_ci()
        row(truth, f"{len(advised)} of {studies}", f"{low:.1%} to {high:.1%}", sum(factor < 1 for factor in advised))


if __name__ == "__main__":
    run(main, "python -m benchmarks.one_model")
