"""The paper's Figures 2 to 5: the configurations that each compares, and the runs behind them."""

from dataclasses import dataclass
from itertools import product

from gcsched.config import Config, canonical
from gcsched.errors import InputError
from gcsched.model.result import Trace

FIGURES: dict[int, tuple[str, list[Config]]] = {
    2: (
        "α and ρ",
        [{"alpha": 0}]
        + [{"alpha": a, "rho": r} for a, r in ((1, 0.02), (3, 0.02), (3, 0.1), (5, 0.1), (10, 0.1), (10, 0.25))],
    ),
    3: ("the trail structure", [{"structure": structure} for structure in ("jobs", "position", "time")]),
    4: (
        "StepSize and std_dev",
        [{"structure": "time", "step_size": step, "std_dev": s} for step, s in product((10, 60, 300), (1, 5, 10))],
    ),
    5: (
        "q_LS and d_LS",
        [{"q_ls": 0}] + [{"q_ls": q, "d_ls": d} for q, d in product((0.1, 0.5, 1), (1, 100))],
    ),
}


@dataclass(frozen=True)
class Sensitivity:
    """The runs behind the figures.

    `lines` has each figure's configurations by label, and `traces[day][config_id]` one trace for each seed that all
    configurations have run with on that day. A failed run's trace is its penalty. `days` and `seeds` are as planned.
    """

    base: tuple[str, Config]
    lines: dict[int, dict[str, Config]]
    traces: dict[str, dict[str, list[Trace]]]
    days: int
    seeds: int
    cutoff: float
    offset: float
    failures: int


def vary(base: Config, figure: int) -> dict[str, Config]:
    """The distinct configurations of one of the paper's figures, by label. `base` is always among them."""
    if figure not in FIGURES:
        raise InputError(f"--figure: {figure} is not one of the paper's Figures {', '.join(map(str, FIGURES))}")
    if base["algorithm"] != "aco":
        raise InputError(f"--config: these figures vary the ant colony's parameters, which {base['algorithm']} lacks")
    changes = FIGURES[figure][1]
    names = [name for name in changes[-1] if any(change.get(name) != changes[-1][name] for change in changes)]
    configs = [*(canonical(base | change) for change in changes), base]
    return {", ".join(f"{name} {_shown(c[name])}" for name in names if name in c) or "as given": c for c in configs}


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
