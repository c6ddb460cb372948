"""SCIP's space and presets."""

from gcsched.config import Config
from tuning.backends.options.option import OFF, ON, Option

_HEURISTICS = {"alns": 20, "rens": 0, "rins": 15, "gins": 10, "crossover": 15, "feaspump": 20, "adaptivediving": 5}
_SEPARATORS = {"aggregation": 10, "gomory": 10, "zerohalf": 10, "rapidlearning": 5}
_FREQUENCIES = {
    f"{kind}/{name}/freq": Option(usual, (-1, usual))
    for kind, plugins in (("heuristics", _HEURISTICS), ("separating", _SEPARATORS))
    for name, usual in plugins.items()
}
_LEAN = {f"heuristics/{name}/freq": -1 for name in _HEURISTICS} | {"presolving/maxrestarts": 0}
_QUICK_NODES = {"separating/maxrounds": 0, "branching/relpscost/maxreliable": 1.0, "branching/relpscost/initcand": 10}

OPTIONS = {
    "presolving/maxrounds": Option(-1, (0, 2, -1)),
    "presolving/maxrestarts": Option(-1, (0, -1)),
    "propagating/probing/maxprerounds": Option(-1, (0, -1)),
    "misc/usesymmetry": Option(7, (0, 7)),
    "conflict/enable": ON,
    "separating/maxroundsroot": Option(-1, (0, 2, 5, 15, -1)),
    "separating/maxrounds": Option(-1, (0, 1, -1)),
    "separating/maxcutsroot": Option(2000, (50, 2000)),
    "branching/relpscost/maxreliable": Option(5.0, (0.0, 1.0, 5.0)),
    "branching/relpscost/initcand": Option(100, (3, 10, 100)),
    "branching/pscost/priority": Option(2000, (2000, 20000)),
    "branching/inference/priority": Option(1000, (1000, 15000)),
    "branching/preferbinary": OFF,
    "nodeselection/dfs/stdpriority": Option(0, (0, 300000)),
    "lp/pricing": Option("l", ("l", "q", "d")),
    **_FREQUENCIES,
}

PRESETS: dict[str, Config] = {
    "lean": _LEAN | {"separating/maxroundsroot": 5, "branching/relpscost/maxreliable": 1.0},
    "no-cuts": _LEAN | _QUICK_NODES | {"separating/maxroundsroot": 0, "propagating/probing/maxprerounds": 0},
}
