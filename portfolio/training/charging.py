"""What a pick really costs, once feature extraction and a presolver have taken their time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Bools, Ints, Measure, Scenario
from tuning.cost_scale import PENALTY_FACTOR


class ShortRun(NamedTuple):
    """A part of a presolver: run this member for at most so long."""

    member: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Charges:
    """The runs of some members on some instances, with the price of one feature set.

    In a runtime scenario the presolver runs first, then the feature steps, then the pick, all within one cutoff.
    Whichever solves the instance stops the clock. No run resumes an earlier one.
    """

    runs: Floats
    """By instance, member and seed."""
    runs_after_features: Floats
    """The same, once the features are paid for. Runtimes are not yet held to the cutoff."""
    cutoff: float | None
    """None unless the costs are runtimes."""
    measure: Measure
    allowed: Bools | None = None
    """As a scenario's. A presolver's run that is barred takes no time, and the others follow the features."""

    @classmethod
    def of(cls, scenario: Scenario, rows: Ints, members: Ints, feature_set: str | None = None) -> "Charges":
        """The charges for some rows and columns of a scenario."""
        cells = np.ix_(rows, members)
        runs = scenario.runs[cells]
        if scenario.measure.kind != "runtime":
            name = next(iter(scenario.feature_sets)) if feature_set is None else feature_set
            return cls(runs, scenario.charged_runs.get(name, scenario.runs)[cells], None, scenario.measure)
        seconds, presolved = feature_time(scenario, feature_set)
        charged = seconds[rows, None, None] + runs * ~presolved[rows, None, None]
        allowed = None if scenario.allowed is None else scenario.allowed[cells]
        return cls(runs, charged, scenario.cutoff, scenario.measure, allowed)

    def costs(self, presolver: Sequence[ShortRun] = (), *, features: bool = True) -> Floats:
        """The mean cost of picking each member on each instance."""
        return self.measure.cost_of(self.charged(presolver, features=features))

    def charged(self, presolver: Sequence[ShortRun] = (), *, features: bool = True) -> Floats:
        """The same by seed, and for runtimes in seconds. A presolver's mean stands in for a seed that it lacks."""
        runs = self.runs_after_features if features else self.runs
        if self.cutoff is not None:
            for member, seconds in reversed(presolver):
                own = self.runs[:, [member]]
                attempt = np.where(np.isnan(own), np.nanmean(own, axis=2, keepdims=True), own)
                before = np.zeros(1)
                lost = np.array(seconds)
                if self.allowed is not None:
                    if features:
                        before = np.nanmax(self.runs_after_features - self.runs, axis=(1, 2), keepdims=True)
                    lost = seconds * self.allowed[:, member, None, None]
                runs = np.where((attempt <= seconds) & ~np.isnan(runs), before + attempt, lost + runs)
            runs = np.where(runs > self.cutoff, self._unsolved_cost(runs), runs)
        return np.asarray(runs)

    def _unsolved_cost(self, charged: Floats) -> Floats | float:
        """Return what the runs count as whose `charged` times are beyond the cutoff.

        A run that is judged by its gap is taken to lose as much of its progress as it has lost of its time.
        """
        assert self.cutoff is not None
        if self.measure.target_gap is None:
            return PENALTY_FACTOR * self.cutoff
        seconds_lost = np.maximum(charged - self.runs, 0.0)
        share_left = np.maximum(1 - seconds_lost / self.cutoff, 1 / PENALTY_FACTOR)
        return np.asarray(np.maximum(charged, self.runs / share_left))


def feature_time(scenario: Scenario, feature_set: str | None = None) -> tuple[Floats, Bools]:
    """The seconds that a feature set takes on each instance, and whether one of its steps solves the instance."""
    seconds = np.zeros(len(scenario.instances))
    presolved = np.zeros(len(scenario.instances), dtype=bool)
    for step in scenario.steps_of(feature_set):
        if step.seconds is not None:
            seconds += np.where(presolved, 0.0, step.seconds)
        if step.presolved is not None:
            presolved |= step.presolved
    return seconds, presolved
