"""SCIP's spaces and presets. An `emphasis` stands for the many parameters that SCIP's command of that name sets."""

from gcsched.config import Config
from tuning.backends.options.option import OFF, ON, Option

_EMPHASIS = Option("default", ("default", "off", "fast", "aggressive"))

OPTIONS = {
    "presolving/emphasis": _EMPHASIS,
    "separating/emphasis": _EMPHASIS,
    "heuristics/emphasis": _EMPHASIS,
    "presolving/maxrestarts": Option(-1, (0, -1)),
    "separating/maxroundsroot": Option(-1, (0, 2, 5, 15, -1)),
    "separating/maxrounds": Option(-1, (0, 1, -1)),
    "branching/relpscost/maxreliable": Option(5.0, (0.0, 1.0, 5.0)),
    "branching/relpscost/initcand": Option(100, (3, 10, 100)),
    "branching/pscost/priority": Option(2000, (2000, 20000)),
    "branching/preferbinary": OFF,
    "misc/usesymmetry": Option(7, (0, 7)),
    "conflict/enable": ON,
    "lp/pricing": Option("l", ("l", "q", "d")),
}

_LIGHT_BRANCHING = {"branching/relpscost/maxreliable": 1.0, "branching/relpscost/initcand": 10}
_FEW_CUTS = {"separating/maxroundsroot": 5, "separating/maxrounds": 0, "presolving/maxrestarts": 0} | _LIGHT_BRANCHING
_FAST_ROOT = {"separating/emphasis": "fast", "presolving/emphasis": "fast"}
_NO_CUTS = {"separating/emphasis": "off", "presolving/emphasis": "fast"}

PRESETS: dict[str, Config] = {
    "quick-nodes": _NO_CUTS | _LIGHT_BRANCHING | {"heuristics/emphasis": "fast"},
    "fast-root": _FAST_ROOT | _LIGHT_BRANCHING,
    "few-cuts": _FEW_CUTS,
    "no-cuts": _NO_CUTS,
    "more-heuristics": _FAST_ROOT | {"heuristics/emphasis": "aggressive"},
    "more-cuts": {"separating/emphasis": "aggressive"},
}

LP_OPTIONS = {
    "lp/initalgorithm": Option("s", ("s", "p", "d")),
    "lp/pricing": OPTIONS["lp/pricing"],
    "lp/scaling": Option(1, (0, 1, 2), choices=True),
    "presolving/emphasis": _EMPHASIS,
}

LP_PRESETS: dict[str, Config] = {
    "primal-simplex": {"lp/initalgorithm": "p"},
    "no-presolve": {"presolving/emphasis": "off"},
}

FORMER_DEFAULTS = {
    "presolving/maxrounds": -1,
    "propagating/probing/maxprerounds": -1,
    "separating/maxcutsroot": 2000,
    "branching/inference/priority": 1000,
    "nodeselection/dfs/stdpriority": 0,
    "heuristics/alns/freq": 20,
    "heuristics/rens/freq": 0,
    "heuristics/rins/freq": 15,
    "heuristics/gins/freq": 10,
    "heuristics/crossover/freq": 15,
    "heuristics/feaspump/freq": 20,
    "heuristics/adaptivediving/freq": 5,
    "separating/aggregation/freq": 10,
    "separating/gomory/freq": 10,
    "separating/zerohalf/freq": 10,
    "separating/rapidlearning/freq": 5,
}
"""The defaults of options that only release 0.3.0 tuned. Its stored trials name them, and its stored runs do not."""
