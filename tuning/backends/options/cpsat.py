"""CP-SAT's space and presets."""

from gcsched.config import Config
from tuning.backends.options.option import OFF, ON, Option

_SEARCHES = ("AUTOMATIC", "FIXED", "PORTFOLIO", "LP", "PSEUDO_COST", "PORTFOLIO_WITH_QUICK_RESTART")
_LIGHT_PRESOLVE = {"max_presolve_iterations": 1, "cp_model_probing_level": 0}

OPTIONS = {
    "cp_model_presolve": ON,
    "max_presolve_iterations": Option(3, (1, 3)),
    "cp_model_probing_level": Option(2, (0, 1, 2)),
    "symmetry_level": Option(2, (0, 1, 2, 3)),
    "linearization_level": Option(1, (0, 1, 2), choices=True),
    "cut_level": Option(1, (0, 1)),
    "only_add_cuts_at_level_zero": OFF,
    "add_lp_constraints_lazily": ON,
    "max_cut_rounds_at_level_zero": Option(1, (1, 5)),
    "optimize_with_core": OFF,
    "interleave_search": OFF,  # On one thread, it takes turns among the searches that many workers would run.
    "search_branching": Option("AUTOMATIC_SEARCH", tuple(f"{name}_SEARCH" for name in _SEARCHES)),
    "exploit_all_lp_solution": ON,
    "exploit_best_solution": OFF,
    "use_phase_saving": ON,
    "use_erwa_heuristic": OFF,
    "initial_polarity": Option("POLARITY_FALSE", ("POLARITY_FALSE", "POLARITY_TRUE")),
    "use_sat_inprocessing": ON,
    "new_linear_propagation": ON,  # off, it aborts with use_dynamic_precedence_in_disjunctive, so that is left out
    "use_precedences_in_disjunctive_constraint": ON,
    "max_size_to_create_precedence_literals_in_disjunctive": Option(60, (0, 60)),
}

PRESETS: dict[str, Config] = {
    "interleaved": {"interleave_search": True},
    "no-lp": _LIGHT_PRESOLVE | {"linearization_level": 0},
    "max-lp": _LIGHT_PRESOLVE | {"linearization_level": 2},
    "no-cuts": _LIGHT_PRESOLVE | {"linearization_level": 2, "cut_level": 0, "add_lp_constraints_lazily": False},
    "core": _LIGHT_PRESOLVE | {"linearization_level": 0, "optimize_with_core": True},
}
