"""CaDiCaL's space and presets."""

from gcsched.config import Config
from tuning.backends.options.option import OFF, ON, Option

_NO_INPROCESSING = {"inprocessing": False, "shrink": 0}

OPTIONS = {
    "stabilize": ON,
    "stabilizeonly": OFF,
    "restart": ON,
    "restartint": Option(2, (2, 10, 100, 1000)),
    "restartmargin": Option(10, (10, 25)),
    "phase": ON,
    "rephase": ON,
    "rephaseint": Option(1000, (100, 1000, 10000)),
    "target": Option(1, (0, 1, 2)),
    "walk": ON,
    "walkreleff": Option(20, (20, 200, 2000)),
    "lucky": ON,
    "scorefactor": Option(950, (850, 950, 980, 995)),
    "bumpreason": ON,
    "chrono": Option(1, (0, 1)),
    "shrink": Option(3, (0, 3)),
    "eagersubsume": ON,
    "reduceint": Option(300, (30, 100, 300, 1000)),
    "reducetarget": Option(75, (50, 75, 90)),
    "reducetier2glue": Option(6, (2, 4, 6)),
    "inprocessing": ON,
    "elim": ON,
    "probe": ON,
    "subsume": ON,
    "vivify": ON,
}

PRESETS: dict[str, Config] = {
    "sat": {"stabilizeonly": True},
    "unsat": {"stabilize": False, "walk": False},
    "plain": _NO_INPROCESSING,
    "plain-stable": _NO_INPROCESSING | {"stabilizeonly": True, "bumpreason": False, "scorefactor": 980},
    "walk": _NO_INPROCESSING | {"stabilizeonly": True, "rephaseint": 100, "walkreleff": 2000},
}
