"""The earlier name of the `benchmarks` package, which is in a clone of the project but not in the wheel."""

import sys
from pathlib import Path

_CLONES = [root for root in (Path(__file__).parents[1], Path.cwd()) if (root / "benchmarks" / "kill.py").is_file()]
if not _CLONES:
    print("error: the benchmarks are not installed with gcsched; run this command in a clone of it", file=sys.stderr)
    sys.exit(2)
sys.path.append(str(_CLONES[0]))
__path__ = [str(_CLONES[0] / "benchmarks")]
