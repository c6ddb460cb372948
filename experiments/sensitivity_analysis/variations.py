"""The paper's Figures 2 to 5: the configurations that each compares."""

from itertools import product

from gcsched.config import Config, canonical
from gcsched.errors import InputError
from tuning.runs import show_value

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


def vary(base: Config, figure: int) -> dict[str, Config]:
    """The distinct configurations of one of the paper's figures, by label. `base` is always among them."""
    if figure not in FIGURES:
        raise InputError(f"--figure: {figure} is not one of the paper's Figures {', '.join(map(str, FIGURES))}")
    if base["algorithm"] != "aco":
        raise InputError(f"--config: these figures vary the ant colony's parameters, which {base['algorithm']} lacks")
    changes = FIGURES[figure][1]
    names = [name for name in changes[-1] if any(change.get(name) != changes[-1][name] for change in changes)]
    configs = [*(canonical(base | change) for change in changes), base]
    return {", ".join(f"{key} {show_value(c[key])}" for key in names if key in c) or "as given": c for c in configs}
