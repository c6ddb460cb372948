"""The advice beside what its reader runs today, in times, gaps and costs that carry no penalty."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import DEFAULT, Ints, Scenario, log_time
from portfolio.evaluation.comparison import PRESOLVED, SELECTOR, SINGLE_BEST, Comparison
from portfolio.evaluation.decision import Decision
from tuning.objectives.gap import LARGEST_RATIO
from tuning.objectives.quality import TIME_WEIGHT
from tuning.results import LARGEST_GAP


@dataclass(frozen=True, eq=False)
class Side:
    """One contender's held-out runs, by instance and seed, with all charges. NaN marks a seed that was not run.

    Attributes:
        title: Words for the contender inside a sentence.
        values: In a runtime scenario, the seconds to solve, which are infinite for an unsolved run. Otherwise costs.
        gaps: Where runs are judged by their gaps, the gap that each left at the cutoff, and 0 if it solved.
    """

    label: str
    title: str
    values: Floats
    gaps: Floats | None = None

    @property
    def runs(self) -> int:
        """The number of runs."""
        return int((~np.isnan(self.values)).sum())

    @property
    def timeouts(self) -> int:
        """The number of unsolved runs."""
        return int(np.isinf(self.values).sum())

    def seconds(self, cutoff: float) -> Floats:
        """Return the times, with an unsolved run at the cutoff."""
        return np.minimum(self.values, cutoff)


@dataclass(frozen=True, eq=False)
class HeadToHead:
    """A challenger and its baseline, which is the default or, where there is none, the single best.

    The challenger is the advice. Where the baseline itself is advised, the challenger is its closest rival.
    """

    scenario: Scenario
    tested: Ints
    challenger: Side
    baseline: Side

    @property
    def is_about_gaps(self) -> bool:
        """Whether gaps tell more than times, because both sides leave most runs unsolved."""
        sides = (self.challenger, self.baseline)
        return self.baseline.gaps is not None and all(2 * side.timeouts > side.runs for side in sides)

    def mean_seconds(self, side: Side, *, geometric: bool) -> float:
        """Return a side's mean time over the instances. A geometric mean is given as its `log_time`."""
        assert self.scenario.cutoff is not None
        seconds = side.seconds(self.scenario.cutoff)
        return _mean(log_time(seconds) if geometric else seconds)

    def speed_up(self) -> float:
        """Return the baseline's time over the challenger's, by the kind of mean that the scenario minimises."""
        geometric = self.scenario.measure.geometric
        own = self.mean_seconds(self.challenger, geometric=geometric)
        other = self.mean_seconds(self.baseline, geometric=geometric)
        if geometric:
            return float(np.exp(other - own))
        if own == other:
            return 1.0
        return other / own if own else float("inf")

    def gap_ratio(self) -> float:
        """Return the geometric mean of the challenger's gap over the baseline's.

        A solved run counts with the target gap. Each instance's ratio is held within a factor of ten, so that one
        lucky solve cannot decide the mean.
        """
        limit = np.log(LARGEST_RATIO)
        differences = self._log_gaps(self.challenger) - self._log_gaps(self.baseline)
        return float(np.exp(np.clip(differences, -limit, limit).mean()))

    def mean_costs(self) -> tuple[float, float]:
        """Return the challenger's and the baseline's mean cost, in a scenario that is not one of runtimes."""
        return _mean(self.challenger.values), _mean(self.baseline.values)

    def _log_gaps(self, side: Side) -> Floats:
        target = self.scenario.measure.target_gap
        assert side.gaps is not None and target is not None
        return np.asarray(np.nanmean(np.log(np.maximum(side.gaps, target)), axis=1))


def choose_sides(scenario: Scenario, comparison: Comparison, decision: Decision, single_best: str) -> tuple[str, str]:
    """Return the labels of the challenger and of its baseline."""
    if not comparison.over_default:
        return (SELECTOR if decision.advice == SINGLE_BEST else decision.advice), SINGLE_BEST
    if decision.model != DEFAULT:
        return decision.model, DEFAULT
    rivals = [SELECTOR] if single_best == scenario.baselines[DEFAULT] else [SELECTOR, SINGLE_BEST]
    return min(rivals, key=lambda rival: comparison.contenders[rival].cost.value), DEFAULT


def side_of(
    label: str, scenario: Scenario, tested: Ints, picks: Mapping[str, Ints], runtimes: Mapping[str, Floats]
) -> Side:
    """Return a contender's runs on the rows `tested`. `picks` and `runtimes` are those of an evaluation."""
    columns = picks[SINGLE_BEST if label == PRESOLVED else label]
    title = _title(label, scenario, columns)
    if scenario.measure.kind != "runtime":
        return Side(label, title, _final_costs(scenario, tested, columns, pays_for_features=label == SELECTOR))
    assert scenario.cutoff is not None
    charged = runtimes[label]
    is_unsolved = charged > scenario.cutoff
    seconds = np.where(is_unsolved, np.inf, charged)
    if scenario.gaps is None or scenario.measure.target_gap is None:
        return Side(label, title, seconds)
    # A charge widens a gap by the factor by which it raises the run's entry. A run that was solved, but that its
    # charge pushes beyond the cutoff, has no gap of its own and gets the one that its entry stands for.
    entries = scenario.runs[tested, columns]
    widened = scenario.gaps[tested, columns] * charged / np.maximum(entries, scenario.cutoff)
    implied = scenario.measure.target_gap * charged / scenario.cutoff
    gaps = np.minimum(np.maximum(widened, implied), LARGEST_GAP)
    return Side(label, title, seconds, gaps * is_unsolved)


def _title(label: str, scenario: Scenario, columns: Ints) -> str:
    """The single best goes by its name only if every fold chose it, as its runs are otherwise those of several."""
    if label == SELECTOR:
        return "the selector"
    name = scenario.algorithms[columns[0]]
    if label == DEFAULT:
        return scenario.titles.get(name, scenario.wording.default)
    if (columns == columns[0]).all():
        title = scenario.titles.get(name, name)
    else:
        title = "the best single configuration" if DEFAULT in scenario.baselines else "the best single algorithm"
    return f"{title} after a presolver" if label == PRESOLVED else title


def _final_costs(scenario: Scenario, tested: Ints, columns: Ints, *, pays_for_features: bool) -> Floats:
    """On a closed instance, a study's loss has a small term for the time to the optimum. That is no part of a cost."""
    runs = scenario.runs
    if pays_for_features:
        runs = scenario.charged_runs.get(next(iter(scenario.feature_sets)), runs)
    costs = runs[tested, columns]
    if scenario.measure.kind != "log_ratio" or scenario.closed is None:
        return np.asarray(costs)
    return np.where(scenario.closed[tested, None], np.maximum(costs - TIME_WEIGHT, 0.0), costs)


def _mean(runs: Floats) -> float:
    """Each instance counts once, however many seeds it has."""
    return float(np.nanmean(runs, axis=1).mean())
