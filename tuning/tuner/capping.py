"""Adaptive capping: a challenger's run is stopped once it has lost to the incumbent on the runs that they share."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable

from gcsched.config import Config
from tuning.runs import RunRequest, config_id
from tuning.tuner.scoring import Trial

_SHORTEST_CAP = 0.01
_RECENT, _PASSING = 30, 2


class Caps:
    """SMAC rejects a challenger whose total is not below the incumbent's, so a cap at that changes no rejection.

    A first run must also be among the quickest recent ones on its instance. Noise, or a slow run of the incumbent,
    would let many pass, and each costs further runs. Where few pass, as with a steady solver, this asks nothing more.
    """

    def __init__(self, trials: Iterable[Trial], seconds: Callable[[float], float] = float) -> None:
        """`seconds` turns a score into the time that it stands for."""
        self._seconds = seconds
        self._scores: defaultdict[str, dict[tuple[str, int], float]] = defaultdict(dict)
        self._first_runs: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_RECENT))
        for trial in trials:
            self.add(trial)

    def add(self, trial: Trial) -> None:
        """Take note of a trial."""
        if not (own := self._scores[config_id(trial.point)]):
            self._first_runs[trial.instance].append(trial.score)
        own[trial.instance, trial.seed] = trial.score

    def cap_for(self, request: RunRequest, incumbent: Config | None) -> float | None:
        """The time to beat on this run, plus the challenger's lead so far. None where the cutoff comes first."""
        if incumbent is None or incumbent == request.config:
            return None
        theirs, own = self._scores[config_id(incumbent)], self._scores[config_id(request.config)]
        if (rival := theirs.get((request.instance, request.seed))) is None:
            return None
        if not own and len(recent := self._first_runs[request.instance]) >= _PASSING:
            rival = min(rival, sorted(recent)[_PASSING - 1])
        lead = sum(theirs[key] - score for key, score in own.items() if key in theirs)
        cap = round(max(self._seconds(rival + max(lead, 0.0)), _SHORTEST_CAP) + 5e-4, 3)
        return cap if cap < request.cutoff else None
