"""The sections that every report has."""

import numpy as np

from experiments.report.blocks import Chart, Section, Table
from experiments.report.charts import cost_chart, importance_chart, leading_features, size_chart
from experiments.report.gap_table import gap_table
from experiments.report.maps import picks_map, winners_map
from portfolio.data.scenario import DEFAULT, Measure, format_number
from portfolio.evaluation.comparison import CORRECTED, SELECTOR, SINGLE_BEST, VIRTUAL_BEST, Contender
from portfolio.evaluation.evaluate import Evaluation
from portfolio.evaluation.parallel_portfolio import useful_picks
from portfolio.evaluation.verdict import format_contender, format_cost, format_gain, format_p
from portfolio.training.charging import feature_time
from tuning.cost_scale import PENALTY_FACTOR, TIME_SHIFT
from tuning.objectives.gap import LARGEST_RATIO
from tuning.significance import FULL_LEAD

_WORST_SHOWN = 10
_DEPTHS_SHOWN = 3
_NOTHING = "–"


def evidence_section(evaluation: Evaluation) -> Section:
    """The tests and the intervals behind the first screen."""
    blocks: list[str | Table] = [*filter(None, [over_default_table(evaluation)]), *evaluation.verdict.details]
    if evaluation.scenario.repeats:
        blocks.append(
            f"There are too few {evaluation.scenario.wording.instance}s to hold any out. From here on, each run with "
            "a seed that tuning did not use therefore counts as a held-out instance of its own."
        )
    return Section("How sure this is", blocks)


def results_section(evaluation: Evaluation) -> Section:
    """The selector against the single best, the virtual bests and the baselines."""
    measure = evaluation.scenario.measure
    comparison = evaluation.comparison
    name, mean = comparison.hindsight
    corrected = (
        "It also profits from lucky seeds. The corrected one picks on one seed and is scored on the others, which "
        "is a noisy guide. A perfect selector would lie between the two."
        if CORRECTED in comparison.contenders
        else "If runs are random, it also profits from lucky seeds; correcting for that takes two seeds of every run."
    )
    chosen = [evaluation.scenario.algorithms[column] for column in np.unique(evaluation.picks[SINGLE_BEST])]
    agreement = f"it was always {chosen[0]}" if len(chosen) == 1 else f"the folds chose among {', '.join(chosen)}"
    return Section(
        "Results",
        [
            cost_chart(evaluation),
            results_table(evaluation),
            *filter(None, [gap_table(evaluation) if measure.target_gap else runtimes_table(evaluation)]),
            f"The single best is the candidate with the best mean on each fold's training instances; {agreement}. "
            f"With hindsight, the best fixed choice for all held-out instances was {name}, "
            f"at {format_cost(measure, mean)}.",
            f"The virtual best is an oracle that runs the best member on each instance, for free. {corrected}",
        ],
    )


def results_table(evaluation: Evaluation) -> Table:
    """Each contender's cost, and its gain over the single best."""
    measure = evaluation.scenario.measure
    rows = [
        [label, *_compared(measure, contender, is_baseline=label == SINGLE_BEST, tested=label != VIRTUAL_BEST)]
        for label, contender in evaluation.comparison.contenders.items()
    ]
    return _comparison_table(measure, rows, SINGLE_BEST)


def over_default_table(evaluation: Evaluation) -> Table | None:
    """The cost of each choice that could be advised, and its gain over the default, where there is one."""
    measure = evaluation.scenario.measure
    comparison = evaluation.comparison
    if not comparison.over_default:
        return None
    contenders = {DEFAULT: comparison.contenders[DEFAULT], **comparison.over_default}
    rows = [[label, *_compared(measure, own, is_baseline=label == DEFAULT)] for label, own in contenders.items()]
    return _comparison_table(measure, rows, DEFAULT)


def _comparison_table(measure: Measure, rows: list[list[str]], baseline: str) -> Table:
    caption = f"Cost is the {measure.label}."
    if measure.target_gap:
        caption += " It is a geometric mean in which halving a time is worth as much as halving a gap."
    elif measure.kind == "runtime":
        caption += f" An unsolved run counts as {PENALTY_FACTOR} cutoffs."
    caption += " Each gain has a paired, one-sided test."
    return Table(["", *_comparison_columns(baseline)], rows, caption)


def _comparison_columns(baseline: str) -> list[str]:
    return ["Cost", "95% interval", f"Gain over {baseline}", "95% interval", "p"]


def runtimes_table(evaluation: Evaluation) -> Table | None:
    """PAR10 beside the two things that it mixes up: the typical time, and the timeouts."""
    comparison = evaluation.comparison
    rows = [
        [label, f"{format_number(times.par10)} s", f"{format_number(times.geometric_mean)} s", f"{times.timeouts:.3g}"]
        for label in comparison.contenders
        if (times := comparison.runtimes.get(label))
    ]
    caption = (
        f"An unsolved run counts as {PENALTY_FACTOR} cutoffs in both means, and {TIME_SHIFT} s is added to each "
        f"time inside the geometric one. Timeouts are of {comparison.instances:,} instances, as a mean over the seeds."
    )
    return Table(["", "PAR10", "Geometric mean", "Timeouts"], rows, caption) if rows else None


def portfolio_section(evaluation: Evaluation) -> Section:
    """The members, what each adds, and how many are worth having."""
    scenario = evaluation.scenario
    picked = np.bincount(evaluation.picks[SELECTOR], minlength=len(scenario.algorithms))
    rows = []
    for member in evaluation.portfolio:
        column = scenario.algorithms.index(member.name)
        rows.append(
            [
                member.name,
                format_cost(scenario.measure, float(scenario.costs[:, column].mean())),
                format_cost(scenario.measure, member.cost),
                _NOTHING if member.gain is None else format_gain(scenario.measure, member.gain),
                *(f"{count:,}" for count in (member.best_total, picked[column])),
            ]
        )
    table = Table(
        ["Member", "Alone", "Virtual best so far", "Marginal gain", "#Best", "Picked"],
        rows,
        f"The portfolio picked on all {len(scenario.instances):,} instances, in order; these costs are not held out. "
        "#Best counts the instances on which no member does better. Picked counts the selector's held-out picks.",
    )
    return Section("Portfolio", [table, *filter(None, [winners_map(evaluation)]), size_chart(evaluation)])


def depth_section(evaluation: Evaluation) -> Section | None:
    """What a second pick is worth, and further ones, to a user with several cores."""
    if not (depths := evaluation.depths):
        return None
    measure = evaluation.scenario.measure
    useful = useful_picks(depths)
    second = depths[0]
    gain = format_contender(measure, second.over_fewer)
    text = f"Running the second pick beside the first, and keeping the better result, gains {gain}. "
    if second.over_rerun is None:
        text += "Whether another seed of the first would do as well takes two seeds of every run to tell."
    else:
        text += f"Over a second seed of the first pick, it gains {format_contender(measure, second.over_rerun)}."
    if "portfolio.solve" in evaluation.scenario.commands.get("model", ""):
        plan = f"runs up to {useful} members side by side" if useful > 1 else "gives all workers to the first pick"
        text += f" With --workers, portfolio.solve therefore {plan}."
    rows = [
        [
            str(depth.picks),
            format_cost(measure, depth.over_fewer.cost.value),
            format_gain(measure, depth.over_fewer.gain.value),
            format_gain(measure, depth.over_rerun.gain.value) if depth.over_rerun else _NOTHING,
            format_p(depth.over_rerun.p_value) if depth.over_rerun else _NOTHING,
        ]
        for depth in depths[: max(useful, _DEPTHS_SHOWN)]
    ]
    columns = ["Picks side by side", "Cost", "Gain of the last pick", "Over another seed of the first", "p"]
    return Section("A second pick", [text, Table(columns, rows, "Held-out costs, with a core for each pick.")])


def features_section(evaluation: Evaluation) -> Section:
    """What the selector looks at, and what other feature sets would give."""
    blocks: list[str | Table | Chart] = []
    if len(evaluation.costs_by_feature_set) > 1:
        blocks.append(_feature_sets_table(evaluation))
    leading = leading_features(evaluation)
    if not leading:
        return Section("Features", [*blocks, "The selector made no use of any feature."])
    if not evaluation.verdict.use_selector:
        blocks.append("As the selector showed no clear gain, the ranking below may be noise.")
    blocks.append(importance_chart(evaluation))
    if len(leading) > 1 and evaluation.fallbacks < evaluation.n_folds:
        blocks.append(picks_map(evaluation))
    return Section("Features", blocks)


def losses_section(evaluation: Evaluation) -> Section:
    """The instances on which the selector was furthest from the virtual best."""
    scenario = evaluation.scenario
    costs = evaluation.costs
    picks = evaluation.picks
    title = "Where selection lost most"
    lost = costs[SELECTOR] - costs[VIRTUAL_BEST]
    worst = [place for place in np.argsort(-lost, kind="stable")[:_WORST_SHOWN] if lost[place] > 0]
    if not worst:
        return Section(title, ["The selector matched the virtual best on every held-out instance."])
    rows = [
        [
            scenario.instances[evaluation.tested[place]],
            scenario.algorithms[picks[SELECTOR][place]],
            format_cost(scenario.measure, costs[SELECTOR][place]),
            scenario.algorithms[picks[VIRTUAL_BEST][place]],
            format_cost(scenario.measure, costs[VIRTUAL_BEST][place]),
            format_cost(scenario.measure, costs[SINGLE_BEST][place]),
        ]
        for place in worst
    ]
    share = lost[worst].sum() / lost[lost > 0].sum()
    caption = f"These instances account for {share:.0%} of what the selector lost to the virtual best."
    return Section(title, [Table(["Instance", "Picked", "Cost", "Best member", "Cost", "Single best"], rows, caption)])


def method_section(evaluation: Evaluation) -> Section:
    """How the figures came about."""
    scenario = evaluation.scenario
    comparison = evaluation.comparison
    own = scenario.folds is not None and np.array_equal(scenario.folds[evaluation.tested], evaluation.fold)
    folds = "The folds are the scenario's own." if own else "Instances of one origin share a fold."
    if untested := len(scenario.instances) - comparison.instances:
        folds += f" The {untested:,} instances that were tuned on, or are twins of those, serve only for training."
    training = (
        f"The portfolio, the single best, the feature scaling and the selector ({evaluation.selector}) are learnt "
        f"anew for each of the {evaluation.n_folds} folds, from the other instances alone."
    )
    if evaluation.fallbacks:
        training += f" In {evaluation.fallbacks} of them, training showed no gain and the single best stood in."
    statistics = (
        f"Intervals are percentiles of a bootstrap over the {comparison.origins:,} held-out origins, and p-values are "
        "from a one-sided sign-flip test on the origins' paired differences. Both take the trained selectors as given, "
        "so they leave out the variation from training on other data. The selector is recommended only if p is under "
        "0.05, the interval of its gain is above zero, and it also beats the best fixed choice in hindsight."
    )
    if comparison.contenders[SELECTOR].in_logs:
        statistics += (
            " PAR10 hangs on a few timeouts, so a gain also counts if the geometric mean passes that test, and PAR10 "
            "is better at all."
        )
    if comparison.over_default:
        statistics += " Unless the single best or the selector beats the default by that test, the default is advised."
    if any(contender.steady_lead for contender in comparison.over_default.values()):
        statistics += (
            " A few extreme runs can hide a steady lead, so a gain over the default also counts if it passes that "
            f"test with each instance's ratio held within a factor of {FULL_LEAD:g}, and the mean is better at all."
        )
    blocks = [f"{folds} {training}", *_charging(evaluation), *scenario.notes, statistics, *_headline_method(evaluation)]
    return Section("Method", blocks)


def _headline_method(evaluation: Evaluation) -> list[str]:
    measure = evaluation.scenario.measure
    if measure.kind != "runtime":
        return []
    means = f"geometric means, with {TIME_SHIFT} s added to each time" if measure.geometric else "mean times"
    text = (
        "The first screen uses no penalty. Its times count an unsolved run at the cutoff, and a speed-up there is a "
        f"ratio of {means}."
    )
    if measure.target_gap:
        text += (
            " A share of the gap is a geometric mean of each instance's ratio of gaps, held between "
            f"{1 / LARGEST_RATIO:g} and {LARGEST_RATIO:g}, in which a solved run counts with the target gap."
        )
    return [text]


def _charging(evaluation: Evaluation) -> list[str]:
    scenario = evaluation.scenario
    if scenario.measure.kind != "runtime" or scenario.cutoff is None:
        return []
    text = f"The cutoff is {format_number(scenario.cutoff)} s"
    if scenario.measure.target_gap is None:
        text += f", and an unsolved instance costs {PENALTY_FACTOR} times that"
    feature_seconds = format_number(feature_time(scenario)[0].mean())
    text += f". The selector alone pays for its features ({feature_seconds} s on average), within the cutoff."
    if lengths := [seconds for seconds in evaluation.presolver_seconds if seconds]:
        text += (
            f" Inner validation added a presolver in {len(lengths)} of the folds, of up to "
            f"{format_number(max(lengths))} s. It runs before the features, and is charged too."
        )
    return [text]


def _feature_sets_table(evaluation: Evaluation) -> Table:
    scenario = evaluation.scenario
    sets = evaluation.comparison.feature_sets
    first = next(iter(sets))
    rows = []
    for name, contender in sets.items():
        seconds = feature_time(scenario, name)[0].mean()
        is_charged = scenario.measure.kind == "runtime" or name in scenario.charged_runs
        rows.append(
            [
                name,
                str(len(scenario.columns_of(name))),
                (f"{seconds:,.1f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms") if seconds else _NOTHING,
                "yes" if is_charged else "no",
                *_compared(scenario.measure, contender, is_baseline=name == first),
            ]
        )
    caption = (
        f"The selector with each feature set, on the same folds. The rest of this report uses “{first}”. "
        "Where a set is charged, its time is taken from the run that follows."
    )
    return Table(["Feature set", "Features", "Time", "Charged", *_comparison_columns(first)], rows, caption)


def _compared(measure: Measure, contender: Contender, *, is_baseline: bool, tested: bool = True) -> list[str]:
    """The cells under `_comparison_columns`. The virtual best gains by construction, so it is not `tested`."""
    cost = contender.cost
    gain = contender.gain
    low, high = sorted((cost.low, cost.high), key=measure.show)
    cells = [format_cost(measure, cost.value), f"{measure.format(low)} to {format_cost(measure, high)}"]
    if is_baseline:
        return [*cells, _NOTHING, _NOTHING, _NOTHING]
    interval = f"{format_gain(measure, gain.low)} to {format_gain(measure, gain.high)}"
    return [*cells, format_gain(measure, gain.value), interval, format_p(contender.p_value) if tested else _NOTHING]
