"""HiGHS's spaces and presets. The presets are in the order in which a short screening should try them."""

from gcsched.config import Config
from tuning.backends.options.option import OFF, ON, Option

_NO_SUB_MIPS: Config = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
_LEAN = _NO_SUB_MIPS | {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False}
_QUICK_NODES = {"mip_pscost_minreliable": 0, "mip_allow_cut_separation_at_nodes": False}

OPTIONS = {
    "presolve": Option("choose", ("choose", "off")),
    "mip_root_presolve_only": OFF,
    "mip_allow_restart": ON,
    "mip_detect_symmetry": ON,
    "mip_lifting_for_probing": Option(-1, (-1, 0, 1)),
    "mip_heuristic_effort": Option(0.05, (0.0, 0.01, 0.05, 0.2, 0.5)),
    "mip_heuristic_run_rins": ON,
    "mip_heuristic_run_rens": ON,
    "mip_heuristic_run_root_reduced_cost": ON,
    "mip_heuristic_run_feasibility_jump": ON,
    "mip_heuristic_run_zi_round": OFF,
    "mip_heuristic_run_shifting": OFF,
    "mip_find_analytic_centre": ON,
    "mip_lp_solver": Option("choose", ("choose", "ipm")),
    "mip_pscost_minreliable": Option(8, (0, 1, 3, 8)),
    "mip_allow_cut_separation_at_nodes": ON,
    "mip_pool_soft_limit": Option(10000, (1, 10, 100, 1000, 10000)),
    "mip_pool_age_limit": Option(30, (1, 8, 30)),
    "mip_lp_age_limit": Option(10, (1, 3, 10, 30)),
    "simplex_scale_strategy": Option(2, (0, 2, 4), choices=True),
    "simplex_dual_edge_weight_strategy": Option(-1, (-1, 0, 1), choices=True),
}

PRESETS: dict[str, Config] = {
    "quick-branching": _QUICK_NODES,
    "few-cuts": _LEAN | _QUICK_NODES | {"mip_pool_soft_limit": 1},
    "no-presolve": {"presolve": "off"},
    "interior-point-root": {"mip_lp_solver": "ipm"},
    "no-restarts": {
        "mip_allow_restart": False,
        "mip_find_analytic_centre": False,
        "mip_detect_symmetry": False,
        "mip_root_presolve_only": True,
    },
    "more-heuristics": {
        "mip_heuristic_effort": 0.5,
        "mip_heuristic_run_zi_round": True,
        "mip_heuristic_run_shifting": True,
    },
    "no-sub-mips": _NO_SUB_MIPS,
}

LP_OPTIONS = {
    "solver": Option("choose", ("choose", "simplex", "ipm")),
    "presolve": OPTIONS["presolve"],
    "simplex_strategy": Option(1, (1, 4), choices=True),
    "simplex_scale_strategy": OPTIONS["simplex_scale_strategy"],
    "simplex_dual_edge_weight_strategy": OPTIONS["simplex_dual_edge_weight_strategy"],
}
"""PDLP is left out, and so is ending without crossover, as their solutions are less exact than the others'."""

LP_PRESETS: dict[str, Config] = {
    "interior-point": {"solver": "ipm"},
    "primal-simplex": {"solver": "simplex", "simplex_strategy": 4},
    "devex": {"solver": "simplex", "simplex_dual_edge_weight_strategy": 1},
    "no-presolve": PRESETS["no-presolve"],
}
