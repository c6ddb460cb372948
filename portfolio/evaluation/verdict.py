"""What to deploy and how sure that is, in plain words."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from gcsched.support.text import counted
from portfolio.data.scenario import DEFAULT, Measure, Scenario, format_number, listed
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
from portfolio.evaluation.decision import HARMFUL_RATIO, Decision
from portfolio.evaluation.head_to_head import HeadToHead
from portfolio.evaluation.headline import describe_test_set, figures, headline
from portfolio.training.charging import Charges
from portfolio.training.greedy import Member
from portfolio.training.presolver import pick_presolver
from tuning.runs import MODEL_CALL
from tuning.significance import FULL_LEAD, Estimate

_LITTLE_ROOM = 0.02
_FEW_ORIGINS = 20
_STRONG_EVIDENCE = 0.005


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A report's first screen, and the statistics behind it in words.

    Attributes:
        use_selector: True only if the selector's gain was shown on held-out instances.
        advice: The contender to deploy.
        headline: What the advice gains over the default, or else that nothing clearly beats the default.
        figures: The measured times, gaps or costs behind the headline.
        action: What to deploy, in a sentence.
        command: How to run that, for a study.
        call: The same from modelling code, for a study of ready-made solvers.
        options: Where one configuration of a ready-made solver is advised, which of its options to set.
        caveats: What qualifies the advice.
        details: The tests and the intervals that led to the advice.
    """

    use_selector: bool
    advice: str
    headline: str
    figures: str
    action: str
    command: str | None
    call: str | None
    options: str | None
    caveats: tuple[str, ...]
    details: tuple[str, ...]


def judge(contest: HeadToHead, comparison: Comparison, portfolio: Sequence[Member], decision: Decision) -> Verdict:
    """Put the decision into words."""
    scenario = contest.scenario
    single_best = portfolio[0].name
    advice = decision.advice
    is_behind = advice != decision.model and comparison.over_default[decision.model].gain.high < 0
    options = scenario.wording.options.get(single_best) if advice == SINGLE_BEST else None
    # A ready-made solver's member may have dozens of options, so the model's command is the shorter one.
    commands_key = "model" if options else {DEFAULT: DEFAULT, SINGLE_BEST: single_best}.get(advice, "model")
    result = headline(contest, advises_baseline=advice == contest.baseline.label, is_clearly_behind=is_behind)
    if decision.harmed:
        result = (
            f"Tuning beats {contest.baseline.title} on average, but is over {HARMFUL_RATIO:g} times as costly on "
            f"{listed(decision.harmed)}, so it is not safe to advise."
        )
    model_command = scenario.commands.get("model")
    command = scenario.commands.get(commands_key) or model_command
    return Verdict(
        use_selector=advice == SELECTOR,
        advice=advice,
        headline=result,
        figures=figures(contest),
        action=_action(contest, advice, portfolio),
        command=command,
        call=scenario.commands.get(MODEL_CALL) if command and command == model_command else None,
        options=options,
        caveats=tuple(_caveats(scenario, comparison, advice, single_best)),
        details=tuple(_details(contest, comparison, decision)),
    )


def _action(contest: HeadToHead, advice: str, portfolio: Sequence[Member]) -> str:
    scenario = contest.scenario
    noun = scenario.wording.instance
    if advice == DEFAULT:
        return f"Keep {contest.baseline.title}."
    if advice == PRESOLVED:
        return _presolver(scenario, portfolio)
    if advice == SELECTOR:
        return f"Use the selector, which picks one of {len(portfolio)} members for each {noun}."
    single_best = scenario.titles.get(portfolio[0].name, portfolio[0].name)
    return f"Use {single_best}." if scenario.repeats else f"Use {single_best} on every {noun}."


def _details(contest: HeadToHead, comparison: Comparison, decision: Decision) -> list[str]:
    """First how the default fares, and then the selector against the single best."""
    measure = contest.scenario.measure
    details = [*_beside_default(contest, comparison, decision), _result(contest, comparison)]
    if decision.advice == SELECTOR:
        details.append(_strength(comparison))
    if decision.model != PRESOLVED:
        details.append(_sureness(measure, comparison))
    if comparison.over_presolver and decision.model in (SELECTOR, PRESOLVED):
        presolved_cost = format_cost(measure, comparison.contenders[PRESOLVED].cost.value)
        details.append(
            f"With no features, a presolver before the single best reaches {presolved_cost}; "
            f"the selector's gain over that is {format_contender(measure, comparison.over_presolver)}."
        )
    if decision.model != PRESOLVED:
        details.append(_room(measure, comparison, decision.model == SELECTOR))
    return details


def _strength(comparison: Comparison) -> str:
    tests = {"the single best": comparison.contenders[SELECTOR], "the default": comparison.over_default.get(SELECTOR)}
    beaten = {name: test.evidence for name, test in tests.items() if test and test.clearly_better}
    evidence = "strong" if max(beaten.values()) < _STRONG_EVIDENCE else "moderate"
    return f"The evidence that the selector beats {' and '.join(beaten)} is {evidence}."


def _beside_default(contest: HeadToHead, comparison: Comparison, decision: Decision) -> list[str]:
    if not comparison.over_default:
        return []
    scenario = contest.scenario
    measure = scenario.measure
    label = contest.challenger.label
    rival = comparison.over_default[label]
    default_cost = measure.format(comparison.contenders[DEFAULT].cost.value)
    text = f"With {contest.baseline.title}, the {measure.label} is {default_cost}. "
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


def format_cost(measure: Measure, mean: float) -> str:
    """A mean cost with its unit, where the measure has one."""
    if measure.target_gap is not None:
        return measure.format(mean)
    unit = {"runtime": " s", "log_ratio": "×", "cost": ""}[measure.kind]
    return measure.format(mean) + unit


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
    return format_number(gain) + (" s" if measure.kind == "runtime" else "")


def format_contender(measure: Measure, contender: Contender) -> str:
    """Its gain, with the interval and the test."""
    value, low, high = (format_gain(measure, gain) for gain in astuple(contender.gain))
    p_value = format_p(contender.p_value)
    text = f"{value} (95% interval {low} to {high}; paired test, p {'' if p_value.startswith('<') else '= '}{p_value})"
    if contender.in_logs:
        text += f", or by the geometric mean {format_contender(GEOMETRIC, contender.in_logs)}"
    if contender.steady_lead and contender.needs_steady_lead:
        steady_lead = format_contender(GEOMETRIC, contender.steady_lead)
        text += f", or with each ratio held within a factor of {FULL_LEAD:g}, {steady_lead}"
    return text


def _presolver(scenario: Scenario, portfolio: Sequence[Member]) -> str:
    columns = np.array([scenario.algorithms.index(member.name) for member in portfolio])
    short_runs = pick_presolver(Charges.of(scenario, np.arange(len(scenario.instances)), columns))
    steps = [f"{portfolio[run.member].name} for {format_number(run.seconds)} s" for run in short_runs]
    order = ", then ".join([*steps, portfolio[0].name])
    return f"Run {order} until the cutoff."


def _result(contest: HeadToHead, comparison: Comparison) -> str:
    measure = contest.scenario.measure
    selector, single = (comparison.contenders[label].cost.value for label in (SELECTOR, SINGLE_BEST))
    text = (
        f"On {describe_test_set(contest)}, the {measure.label} is {measure.format(selector)} with the "
        f"selector and {measure.format(single)} with the single best ({'higher' if measure.maximize else 'lower'} "
        "is better)."
    )
    if comparison.excess_removed and selector < single:
        text += f" That removes {format_share(comparison.excess_removed)} of the single best's excess."
    return text


def _sureness(measure: Measure, comparison: Comparison) -> str:
    selector = comparison.contenders[SELECTOR]
    if not selector.wins and not selector.losses:
        return "The selector never departed from the single best in a way that changed the cost."
    text = f"The selector's gain over the single best is {format_contender(measure, selector)}. It"
    over_default = comparison.over_default.get(SELECTOR)
    if over_default and replace(over_default, steady_lead=None) == selector:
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
    text = "The virtual best, which knows each instance's best member, reaches "
    text += format_cost(measure, oracle.cost.value)
    text += f", or {format_cost(measure, corrected.cost.value)} once corrected for lucky seeds." if corrected else "."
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
            cost = scenario.measure.format(baseline.cost.value)
            caveats.append(f"The baseline {label} did better still, with a {scenario.measure.label} of {cost}.")
    noun = scenario.wording.instance
    if scenario.repeats:
        names = listed(dict.fromkeys(scenario.repeats), limit=8)
        caveats.append(
            f"The evidence comes from new seeds, not from new {noun}s, so the advice holds for {names} only."
        )
    elif comparison.origins < _FEW_ORIGINS:
        count = counted(comparison.origins, f"independent {noun}")
        caveats.append(f"With only {count} to test on, the figures are rough and a real gain can go unseen.")
    return caveats
