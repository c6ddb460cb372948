"""Adaptive capping: a challenger's run is stopped once it has lost, and has told the model by about how much."""

from collections import defaultdict, deque
from collections.abc import Callable

from gcsched.config import Config
from tuning.runs import RunRequest, config_id
from tuning.tuner.scoring import Trial

_SHORTEST_CAP = 0.01
_RECENT = 30
_FEWEST_RECENT = 3
_SLACK = 1.25
_BEYOND_THE_CAP = 1.5


class Caps:
    """Chooses the cap of each run from the trials so far.

    SMAC rejects a challenger whose total is not below the incumbent's, so a cap beyond that total changes no rejection.
    A challenger's first run is capped instead a little above the lower tercile of the recent runs on its instance, so
    that about half of them end. Tighter caps save little time, and leave the model almost nothing but lower bounds.
    """

    def __init__(self, seconds: Callable[[float], float] = float) -> None:
        """`seconds` turns a score into the time that it stands for."""
        self._seconds = seconds
        self._scores: defaultdict[str, dict[tuple[str, int], float]] = defaultdict(dict)
        self._recent: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_RECENT))

    def add(self, trial: Trial) -> None:
        """Take note of a trial."""
        self._recent[trial.instance].append(
            _BEYOND_THE_CAP * trial.capped_at if trial.capped_at else self._seconds(trial.score)
        )
        self._scores[config_id(trial.point)][trial.instance, trial.seed] = trial.score

    def cap_for(self, request: RunRequest, incumbent: Config | None) -> float | None:
        """Return the incumbent's time on this run plus the challenger's lead so far, or None beyond the cutoff."""
        if incumbent is None or incumbent == request.config:
            return None
        theirs = self._scores[config_id(incumbent)]
        own = self._scores[config_id(request.config)]
        recent = sorted(self._recent[request.instance])
        seconds = usual = recent[len(recent) // 3] if recent else request.cutoff
        if (rival := theirs.get((request.instance, request.seed))) is not None:
            lead = sum(theirs[key] - score for key, score in own.items() if key in theirs)
            seconds = self._seconds(rival + max(lead, 0.0))
            if len(recent) >= _FEWEST_RECENT:
                seconds = max(seconds, usual) if own else usual
        cap = round(max(_SLACK * seconds, _SHORTEST_CAP), 3)
        return cap if cap < request.cutoff else None
