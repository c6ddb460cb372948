"""The held-out costs, summed up: means with intervals, and paired tests."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import DEFAULT, Ints, Measure, Scenario
from tuning.cost_scale import PENALTY_FACTOR
from tuning.significance import Bootstrap, Estimate, is_clear_gain, paired_p_value, steady_leads

SELECTOR = "selector"
SINGLE_BEST = "single best"
PRESOLVED = "single best with presolver"
VIRTUAL_BEST = "virtual best"
CORRECTED = "virtual best, corrected for luck"
GEOMETRIC = Measure("runtime", "runtime", geometric=True)


@dataclass(frozen=True)
class Contender:
    """A mean cost, and its paired comparison with a baseline. A positive `gain` is better than the baseline."""

    cost: Estimate
    gain: Estimate
    p_value: float
    wins: int
    losses: int
    in_logs: "Contender | None" = None
    """For PAR10, the same comparison of the logarithms of the times."""
    steady_lead: "Contender | None" = None
    """For a geometric mean of times or gaps, the comparison with the default with each ratio held to `FULL_LEAD`."""

    @property
    def clearly_better(self) -> bool:
        """Whether the test and the interval both show a gain.

        PAR10 hangs on a few timeouts, so its test misses even large gains. It is also enough that the steadier
        geometric mean is clearly better, while PAR10 is better at all. A geometric mean has its steady lead likewise.
        """
        return is_clear_gain(self.gain, self.p_value) or self.is_faster or self.needs_steady_lead

    @property
    def needs_steady_lead(self) -> bool:
        """Whether the gain is clear only once the extreme ratios are held down."""
        is_open = self.gain.value > 0 and not is_clear_gain(self.gain, self.p_value)
        return bool(is_open and self.steady_lead and self.steady_lead.clearly_better)

    @property
    def is_faster(self) -> bool:
        """Whether the geometric mean shows a gain that PAR10 does not contradict."""
        return bool(self.gain.value > 0 and self.in_logs and self.in_logs.clearly_better)

    @property
    def evidence(self) -> float:
        """The p-value of the test that showed its gain."""
        second_test = self.in_logs or self.steady_lead
        return second_test.p_value if second_test and not is_clear_gain(self.gain, self.p_value) else self.p_value


class Runtimes(NamedTuple):
    """Three views of one contender's times. The `timeouts` are instances, as a mean over the seeds."""

    par10: float
    geometric_mean: float
    timeouts: float

    @classmethod
    def of(cls, runs: Floats, cutoff: float) -> "Runtimes":
        """From times by instance and seed. An unsolved run counts as ten cutoffs, however its scenario judges it."""
        runs = np.where(runs > cutoff, PENALTY_FACTOR * cutoff, runs)
        unsolved = (runs > cutoff).sum(axis=1) / (~np.isnan(runs)).sum(axis=1)
        return cls(
            float(np.nanmean(runs, axis=1).mean()),
            GEOMETRIC.show(GEOMETRIC.cost_of(runs).mean()),
            float(unsolved.sum()),
        )


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """All statistics of an evaluation.

    Attributes:
        contenders: By label, each against the single best.
        feature_sets: The selector with each feature set, against the first set.
        over_default: The selector and the single best against the baseline "default", where there is one.
        over_presolver: The selector against the single best with a presolver, where there is one.
        gap_closed: None if the single best equals the virtual best.
        excess_removed: For ratios to a reference, the selector's cut in the single best's excess over 1.
        hindsight: The candidate with the lowest mean on the held-out instances, and that mean.
        runtimes: By label, for a runtime scenario.
        hindsight_in_logs: For those, the lowest mean log time of any candidate.
    """

    instances: int
    origins: int
    contenders: dict[str, Contender]
    feature_sets: dict[str, Contender]
    over_default: dict[str, Contender]
    over_presolver: Contender | None
    gap_closed: Estimate | None
    excess_removed: Estimate | None
    hindsight: tuple[str, float]
    runtimes: dict[str, Runtimes]
    hindsight_in_logs: float


def paired(baseline: Floats, own: Floats, origins: Ints, seed: int) -> Contender:
    """Costs against a baseline's on the same instances."""
    bootstrap = Bootstrap(origins, seed)
    gains = baseline - own
    wins = int((gains > 0).sum())
    losses = int((gains < 0).sum())
    return Contender(bootstrap.mean(own), bootstrap.mean(gains), paired_p_value(gains, origins, seed), wins, losses)


def compare(
    scenario: Scenario,
    tested: Ints,
    costs: Mapping[str, Floats],
    by_feature_set: Mapping[str, Floats],
    seed: int,
    runtimes: Mapping[str, Floats],
) -> Comparison:
    """Sum up the costs of the instances in the rows `tested`."""
    origins = scenario.origins[tested]
    bootstrap = Bootstrap(origins, seed)

    def against(baseline: str, own: str) -> Contender:
        contender = paired(costs[baseline], costs[own], origins, seed)
        if scenario.measure.geometric and baseline == DEFAULT:
            held_costs = costs[baseline] - steady_leads(costs[baseline] - costs[own])
            return replace(contender, steady_lead=paired(costs[baseline], held_costs, origins, seed))
        if scenario.measure.geometric or not runtimes.keys() >= {baseline, own}:
            return contender
        baseline_logs = GEOMETRIC.cost_of(runtimes[baseline])
        own_logs = GEOMETRIC.cost_of(runtimes[own])
        return replace(contender, in_logs=paired(baseline_logs, own_logs, origins, seed))

    single = costs[SINGLE_BEST]
    selector = costs[SELECTOR]
    excess_removed = None
    if scenario.measure.kind == "log_ratio":
        excess_removed = bootstrap.ratio(lambda a, b: (np.exp(a) - np.exp(b), np.expm1(a)), single, selector)
    means = scenario.costs[np.ix_(tested, scenario.candidates)].mean(axis=0)
    hindsight_in_logs = 0.0
    if runtimes:
        logs = GEOMETRIC.cost_of(scenario.runs[np.ix_(tested, scenario.candidates)])
        hindsight_in_logs = float(logs.mean(axis=0).min())
    leading = [label for label in (SELECTOR, SINGLE_BEST, PRESOLVED, VIRTUAL_BEST, CORRECTED) if label in costs]
    advisable = [label for label in (SELECTOR, SINGLE_BEST, PRESOLVED) if label in costs and DEFAULT in costs]
    return Comparison(
        instances=len(tested),
        origins=len(np.unique(origins)),
        contenders={label: against(SINGLE_BEST, label) for label in dict.fromkeys([*leading, *costs])},
        feature_sets={name: paired(selector, own, origins, seed) for name, own in by_feature_set.items()},
        over_default={label: against(DEFAULT, label) for label in advisable},
        over_presolver=against(PRESOLVED, SELECTOR) if PRESOLVED in costs else None,
        gap_closed=bootstrap.ratio(lambda gain, gap: (gain, gap), single - selector, single - costs[VIRTUAL_BEST]),
        excess_removed=excess_removed,
        hindsight=(scenario.algorithms[scenario.candidates[means.argmin()]], float(means.min())),
        runtimes={label: Runtimes.of(runs, scenario.cutoff or 0.0) for label, runs in runtimes.items()},
        hindsight_in_logs=hindsight_in_logs,
    )
