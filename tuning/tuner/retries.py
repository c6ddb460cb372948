"""Retrying the instances that no timed run has solved. The search avoids them, but a better incumbent may not fail."""

from collections.abc import Iterable

from tuning.tuner.scoring import Trial

_SHARE_IN_VAIN = 0.06
"""The share of the search's solver time that may go to instances that stay unsolved."""
_RUNS_BEFORE = 20


class Retries:
    """Its trials have seconds as their scores. The default's `first_stage` is no part of the search's time."""

    def __init__(self, cutoff: float, first_stage: Iterable[Trial], trials: Iterable[Trial]) -> None:
        self._cutoff = cutoff
        self._runs = 0
        self._seconds = 0.0
        self._solved: set[str] = set()
        self._in_vain: dict[str, float] = {}
        for trial in first_stage:
            self._note(trial, 0.0)
        for trial in trials:
            self.add(trial)

    def add(self, trial: Trial) -> None:
        """Take note of a trial."""
        seconds = trial.capped_at or min(trial.score, self._cutoff)
        self._runs += 1
        self._seconds += seconds
        self._note(trial, seconds)

    def _note(self, trial: Trial, seconds: float) -> None:
        if trial.score <= self._cutoff:
            self._solved.add(trial.instance)
            self._in_vain.pop(trial.instance, None)
        elif trial.instance not in self._solved:
            self._in_vain[trial.instance] = self._in_vain.get(trial.instance, 0.0) + seconds

    def due(self) -> tuple[str, float | None] | None:
        """Return the instance to retry now, if any, and the cap for that run. Only its first retry has a cap."""
        spent = self._in_vain
        if not spent or self._runs < _RUNS_BEFORE or sum(spent.values()) > _SHARE_IN_VAIN * self._seconds:
            return None
        instance = min(spent, key=spent.__getitem__)
        return instance, None if spent[instance] else self._cutoff / 2
