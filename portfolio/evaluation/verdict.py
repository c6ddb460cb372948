"""What to deploy and how sure that is, in plain words."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from portfolio.data.scenario import DEFAULT, Measure, Scenario, format_number
from portfolio.evaluation.comparison import (
    CORRECTED,
    GEOMETRIC,
    PRESOLVED,
    SELECTOR,
    SINGLE_BEST,
    VIRTUAL_BEST,
    Comparison,
    Contender,
)
from portfolio.evaluation.decision import Decision
from portfolio.training.charging import Charges
from portfolio.training.greedy import Member
from portfolio.training.presolver import pick_presolver
from tuning.significance import Estimate

_LITTLE_ROOM = 0.02
_FEW_ORIGINS = 20
_STRONG_EVIDENCE = 0.005


@dataclass(frozen=True)
class Verdict:
    """The report's first lines. `use_selector` is true only if its gain was shown on held-out instances.

    `advice` is the contender to deploy, and `command` how to run it, for a study.
    """

    use_selector: bool
    headline: str
    details: tuple[str, ...]
    advice: str
    command: str | None


def judge(scenario: Scenario, comparison: Comparison, portfolio: Sequence[Member], decision: Decision) -> Verdict:
    """The decision in words: first how the default fares, and then the selector against the single best."""
    measure = scenario.measure
    single_best = portfolio[0].name
    advice = decision.advice
    selects = decision.model == SELECTOR
    presolved = comparison.contenders.get(PRESOLVED)
    presolver_note = []
    if presolved and comparison.over_presolver and decision.model in (SELECTOR, PRESOLVED):
        presolver_note = [
            f"With no features, a presolver before the single best reaches {measure.format(presolved.cost.value)}; "
            f"the selector's gain over that is {format_contender(measure, comparison.over_presolver)}."
        ]
    if decision.model == PRESOLVED:
        why = [*presolver_note, _presolver(scenario, portfolio)]
    else:
        why = [_sureness(measure, comparison), *presolver_note, _room(measure, comparison, selects)]
    details = [
        *_beside_default(scenario, comparison, decision, single_best),
        _result(measure, comparison),
        *_runtimes(comparison, advice),
        *why,
        *_caveats(scenario, comparison, advice, single_best),
    ]
    alone = {DEFAULT: DEFAULT, SINGLE_BEST: single_best}.get(advice, "model")
    command = scenario.commands.get(alone) or scenario.commands.get("model")
    return Verdict(advice == SELECTOR, _headline(comparison, decision, single_best), tuple(details), advice, command)


def _headline(comparison: Comparison, decision: Decision, single_best: str) -> str:
    selector = comparison.contenders[SELECTOR]
    if decision.advice == DEFAULT:
        is_behind = decision.model != DEFAULT and comparison.over_default[decision.model].gain.high < 0
        why = "It beats all that this study offers." if is_behind else "Nothing in this study clearly beats it."
        return f"Use the default solver. {why}"
    if decision.advice == PRESOLVED:
        return f"Deploy {single_best} after a presolver. Selecting by features showed no clear further gain."
    if decision.advice == SELECTOR:
        tests = {"the single best": selector, "the default": comparison.over_default.get(SELECTOR)}
        beaten = {name: test.evidence for name, test in tests.items() if test and test.clearly_better}
        evidence = "strong" if max(beaten.values()) < _STRONG_EVIDENCE else "moderate"
        return f"Deploy the selector. The evidence that it beats {' and '.join(beaten)} is {evidence}."
    if selector.gain.value > 0:
        return f"Deploy the single best ({single_best}) alone. The selector's lead over it may be luck."
    return f"Deploy the single best ({single_best}) alone. The selector showed no gain over it."


def _beside_default(scenario: Scenario, comparison: Comparison, decision: Decision, single_best: str) -> list[str]:
    if not comparison.over_default:
        return []
    measure = scenario.measure
    default = scenario.baselines[DEFAULT]
    rivals = [SELECTOR] if single_best == default else [SELECTOR, SINGLE_BEST]
    label = decision.model
    if label == DEFAULT:
        label = min(rivals, key=lambda rival: comparison.contenders[rival].cost.value)
    rival = comparison.over_default[label]
    default_cost = measure.format(comparison.contenders[DEFAULT].cost.value)
    text = f"With the default settings, the {measure.label} is {default_cost}. "
    if measure.is_logarithmic and rival.gain.high < 0:
        times, most, least = (math.exp(min(-gain, 700.0)) for gain in astuple(rival.gain))
        text += f"The {label} costs {times:,.2f} times as much (95% interval {least:,.2f} to {most:,.2f})."
    elif not rival.wins and not rival.losses:
        text += f"The {label} does the same on every instance."
    else:
        text += f"The {label}'s gain over the default is {format_contender(measure, rival)}."
    if decision.model == DEFAULT and "model" in scenario.commands:
        text += " The study's model runs the default too."
    elif decision.advice == DEFAULT != decision.model:
        text += " The default is not among the candidates, so the rest of this report is about the best of those."
    return [text]


def format_p(p_value: float) -> str:
    """A p-value, with no more digits than the test can vouch for."""
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}" if p_value < 0.1 else f"{p_value:.2f}"


def format_share(share: Estimate) -> str:
    """A share with its interval."""
    return f"{share.value:z.0%} (95% interval {share.low:z.0%} to {share.high:z.0%})"


def format_gain(measure: Measure, gain: float) -> str:
    """A fall in mean cost: a percentage of a ratio, and otherwise in the measure's own units."""
    if measure.is_logarithmic:
        return f"{-math.expm1(min(-gain, 700.0)):z.2%}"
    return format_number(gain)


def format_contender(measure: Measure, contender: Contender) -> str:
    """Its gain, with the interval and the test."""
    value, low, high = (format_gain(measure, gain) for gain in astuple(contender.gain))
    p_value = format_p(contender.p_value)
    text = f"{value} (95% interval {low} to {high}; paired test, p {'' if p_value.startswith('<') else '= '}{p_value})"
    return text + (
        f", or by the geometric mean {format_contender(GEOMETRIC, logs)}" if (logs := contender.in_logs) else ""
    )


def _presolver(scenario: Scenario, portfolio: Sequence[Member]) -> str:
    columns = np.array([scenario.algorithms.index(member.name) for member in portfolio])
    short_runs = pick_presolver(Charges.of(scenario, np.arange(len(scenario.instances)), columns))
    steps = [f"{portfolio[run.member].name} for {format_number(run.seconds)} s" for run in short_runs]
    return f"Planned on all instances, the order is: {', then '.join([*steps, portfolio[0].name])} until the cutoff."


def _result(measure: Measure, comparison: Comparison) -> str:
    selector, single = (comparison.contenders[label].cost.value for label in (SELECTOR, SINGLE_BEST))
    text = (
        f"On {comparison.instances:,} held-out instances, the {measure.label} is {measure.format(selector)} with the "
        f"selector and {measure.format(single)} with the single best ({'higher' if measure.maximize else 'lower'} "
        "is better)."
    )
    if comparison.excess_removed and selector < single:
        text += f" That removes {format_share(comparison.excess_removed)} of the single best's excess."
    return text


def _runtimes(comparison: Comparison, advice: str) -> list[str]:
    """Return a sentence with the PAR10, geometric mean and timeouts of the advice and of what it replaces."""
    other = {DEFAULT: SINGLE_BEST if comparison.hindsight[0] != DEFAULT else SELECTOR}.get(advice, DEFAULT)
    other = other if other in comparison.runtimes else SINGLE_BEST if advice != SINGLE_BEST else SELECTOR
    if not (runtimes := comparison.runtimes):
        return []
    own, theirs = (
        f"a PAR10 of {format_number(par10)} s, a geometric mean of {format_number(mean)} s and {timeouts:.3g} timeouts"
        for par10, mean, timeouts in (runtimes[advice], runtimes[other])
    )
    return [f"The {advice} has {own}; the {other} has {theirs}."]


def _sureness(measure: Measure, comparison: Comparison) -> str:
    selector = comparison.contenders[SELECTOR]
    if not selector.wins and not selector.losses:
        return "The selector never departed from the single best in a way that changed the cost."
    text = f"The selector's gain over the single best is {format_contender(measure, selector)}. It"
    if comparison.over_default.get(SELECTOR) == selector:
        text = "The single best is the default, and the selector"
    text += f" does better on {selector.wins:,} and worse on {selector.losses:,} of the instances."
    if selector.clearly_better and selector.cost.value >= comparison.hindsight[1]:
        text += f" But always running {comparison.hindsight[0]} would have done at least as well."
    return text


def _room(measure: Measure, comparison: Comparison, use_selector: bool) -> str:
    single = comparison.contenders[SINGLE_BEST]
    oracle = comparison.contenders[VIRTUAL_BEST]
    corrected = comparison.contenders.get(CORRECTED)
    if comparison.gap_closed is None:
        return "There is nothing to select: no other member beats the single best on any held-out instance."
    text = f"The virtual best, which knows each instance's best member, reaches {measure.format(oracle.cost.value)}"
    text += f", or {measure.format(corrected.cost.value)} once corrected for lucky seeds." if corrected else "."
    if use_selector:
        text += f" The selector closes {format_share(comparison.gap_closed)} of the gap to the virtual best."
    scale = 1.0 if measure.is_logarithmic else abs(single.cost.value)
    if oracle.gain.value < _LITTLE_ROOM * scale:
        text += f" There is little to select: even a perfect choice gains under {_LITTLE_ROOM:.0%}."
    elif corrected and not use_selector and not corrected.clearly_better:
        text += (
            " How much of that is luck is unclear: one seed's winner does not clearly beat the single best on another."
        )
    return text


def _caveats(scenario: Scenario, comparison: Comparison, advice: str, single_best: str) -> list[str]:
    caveats = list(scenario.caveats)
    advised = comparison.contenders[advice].cost.value
    for label, algorithm in scenario.baselines.items():
        baseline = comparison.contenders.get(f"{label} (baseline)") or comparison.contenders[label]
        is_advised = algorithm == single_best and advice == SINGLE_BEST
        if baseline.clearly_better and baseline.cost.value < advised and not is_advised and label != DEFAULT:
            caveats.append(f"The baseline {label} did better still: {scenario.measure.format(baseline.cost.value)}.")
    if comparison.origins < _FEW_ORIGINS:
        count = f"{comparison.origins} independent origin{'s were' if comparison.origins > 1 else ' was'}"
        caveats.append(
            f"Only {count} tested, so the intervals are rough and a real gain can go unseen. More would help."
        )
    return caveats
