"""What a report shows of tuning: whether it paid on other instances, how it went, and which parameters mattered."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from experiments.report import Chart, Section, Table, chart, colour
from gcsched.support.array_types import Floats
from gcsched.support.durations import format_duration
from gcsched.support.text import printable
from portfolio.data.scenario import Ints
from portfolio.evaluation.comparison import GEOMETRIC, Runtimes
from portfolio.evaluation.evaluate import Evaluation
from portfolio.evaluation.verdict import format_p
from portfolio.matrix.candidates import INCUMBENT
from portfolio.matrix.cost_matrix import Matrix
from tuning.budget import describe_cutoff
from tuning.runs import describe_point
from tuning.significance import Bootstrap, clearly_better, paired_p_value
from tuning.study.study import Study
from tuning.tuner.analysis import ablation_path, incumbent_history, parameter_importance
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import tuning_result

_PARAMETERS_SHOWN = 14


def tuning_section(study: Study, matrix: Matrix, evaluation: Evaluation) -> Section | None:
    """None for a study that was never tuned."""
    blocks: list[str | Table | Chart] = [*_on_other_instances(matrix, evaluation)]
    result = tuning_result(study)
    record = TuningRecord.current(study)
    if result is None or record is None:
        return Section("Tuning", blocks) if blocks else None
    text = (
        f"Tuning made {result.trials:,} trials with {describe_cutoff(result.cutoff)} in the {result.space} space, "
        f"in {format_duration(round(study.clock.spent('tuning')))}, on these instances: {', '.join(result.days)}."
    )
    blocks.append(text)
    if result.incumbent not in map(study.canonical, matrix.design.candidates.configs.values()):
        blocks.append("The incumbent below is not among this report's candidates.")
    blocks.append(f"The incumbent: {describe_point(result.incumbent)}.")
    if result.winners[0] != result.incumbent:
        blocks.append(f"Tuning's winner did not clearly beat that default: {describe_point(result.winners[0])}.")
    if len(history := incumbent_history(study, record).dropna()):
        blocks.append(_history_chart(history, study.clock.spent("tuning")))
    if len(importance := parameter_importance(study, record)):
        blocks.append(_importance_chart(importance))
    if len(path := ablation_path(study, record)) > 1:
        blocks.append(_ablation_table(path))
    return Section("Tuning", blocks)


def _on_other_instances(matrix: Matrix, evaluation: Evaluation) -> list[str]:
    """The incumbent against the space's default, and the project's, on origins that tuning never saw."""
    scenario = evaluation.scenario
    candidates = matrix.design.candidates
    if (incumbent := scenario.baselines.get(INCUMBENT)) is None:
        return []
    if incumbent in scenario.disqualified:
        return ["The configuration that tuning chose has since given a wrong answer, so another is the incumbent."]
    if incumbent == candidates.space_default:
        return [f"Tuning found nothing clearly better than the space's default ({incumbent})."]
    rivals = {candidates.space_default: "the space's", scenario.baselines.get("default"): "the solver's"}
    origins = scenario.origins[evaluation.tested]
    costs = scenario.costs[evaluation.tested]
    sentences: list[str] = []
    for rival, label in rivals.items():
        if rival is None or rival == incumbent:
            continue
        columns = [scenario.algorithms.index(name) for name in (incumbent, rival)]
        own, theirs = costs[:, columns].T
        text = f"On the {len(own)} instances whose origins were not used in tuning, the incumbent"
        if scenario.repeats is not None:
            text = f"In {len(own)} runs with seeds that were not used in tuning, the incumbent"
        if scenario.measure.kind == "runtime" and scenario.measure.target_gap is None:
            times = scenario.runs[evaluation.tested][:, columns]
            logs = GEOMETRIC.cost_of(times).T
            par10 = np.nanmean(times, axis=2).T
            timeouts = [Runtimes.of(times[:, side], matrix.design.cutoff).timeouts for side in (0, 1)]
            by_par10 = _compared(par10[0], par10[1], origins, is_logarithmic=False)
            by_logs = _compared(logs[0], logs[1], origins)
            sentences.append(
                f"{text} is faster than {label} default on {(logs[0] < logs[1]).sum()} and slower on "
                f"{(logs[0] > logs[1]).sum()}, with {timeouts[0]:.3g} timeouts against {timeouts[1]:.3g}. By the "
                f"geometric mean, it {by_logs}. By PAR10, it {by_par10}."
            )
        else:
            sentences.append(
                f"{text}, beside {label} default ({rival}), {_compared(own, theirs, origins)}, "
                f"lower on {(own < theirs).sum()} and higher on {(own > theirs).sum()}."
            )
    return sentences


def _compared(own: Floats, theirs: Floats, origins: Ints, *, is_logarithmic: bool = True) -> str:
    """Both means are resampled together, so the interval is that of their ratio."""
    terms = (lambda a, b: (np.exp(a - b), np.ones_like(a))) if is_logarithmic else (lambda a, b: (a, b))
    ratio = Bootstrap(origins).ratio(terms, own, theirs)
    assert ratio is not None
    gains = theirs - own if ratio.value < 1 else own - theirs
    p_value = paired_p_value(gains, origins)
    verdict = "does not clearly differ"
    if clearly_better(gains, origins):
        verdict = "is better" if ratio.value < 1 else "is worse"
    evidence = f"p = {format_p(p_value)}" if p_value >= 0.001 else f"p {format_p(p_value)}"
    if len(set(origins)) > 1:
        evidence = f"95% interval {ratio.low:.3f} to {ratio.high:.3f}, {evidence}"
    return f"{verdict}: its cost is {ratio.value:.3f} times as high ({evidence})"


def _history_chart(history: pd.DataFrame, spent: float) -> Chart:
    unit, name = (3600, "hours") if spent > 18000 else (60, "minutes") if spent > 300 else (1, "seconds")

    def draw(axes: Axes) -> None:
        rounds = history["round"].nunique()
        for number, (_, rows) in enumerate(history.groupby("round"), 1):
            later = history.loc[history["seconds"] > rows["seconds"].max(), "seconds"]
            end = later.min() if len(later) else max(spent, rows["seconds"].max())
            times = np.append(rows["seconds"], end) / unit
            ratios = np.append(rows["ratio"], rows["ratio"].iloc[-1])
            shade = colour(INCUMBENT) if rounds == 1 else None
            axes.step(
                times, ratios, "o-", where="post", markevery=slice(-1), ms=4, color=shade, label=f"round {number}"
            )
        axes.axhline(1, color=colour("paramils"), lw=1.2, ls=":")
        axes.set(xlabel=f"{name} of tuning", ylabel="cost against the default's", xlim=(0, None))
        if rounds > 1:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    caption = (
        "The incumbent over time, judged by all its runs on the tuning instances. An early incumbent may have few "
        "runs, so the line can rise. The dotted line is the default."
    )
    return chart(draw, caption, height=2.8)


def _importance_chart(importance: pd.DataFrame) -> Chart:
    shown = importance.head(_PARAMETERS_SHOWN)

    def draw(axes: Axes) -> None:
        axes.barh(range(len(shown)), shown["importance"], 0.65, color=colour(INCUMBENT))
        axes.set_yticks(range(len(shown)), [printable(name, 36) for name in shown["parameter"]])
        axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel="share of the variance")
        axes.grid(axis="y", visible=False)
        axes.xaxis.set_major_formatter(PercentFormatter(1))

    caption = (
        "Parameter importance: each one's total effect on a forest that was fitted to tuning's trials. "
        "All configurations in the worse half count alike. A parameter also counts for those that it switches on."
    )
    return chart(draw, caption, height=0.8 + 0.23 * len(shown))


def _ablation_table(path: pd.DataFrame) -> Table:
    rows = [
        [
            str(step["step"]),
            step["parameter"] or "the default",
            *(step[side].replace("None", "unused") for side in ("before", "after")),
            *(f"{step[key]:.3f}" if math.isfinite(step[key]) else "–" for key in ("predicted", "measured")),
        ]
        for step in path.to_dict("records")
    ]
    caption = (
        "The ablation path from the default to the incumbent, the most useful change first. "
        "Costs are against the default's, on the tuning instances. The forest's predictions are geometric means, and "
        "show which changes matter; a measured cost is that of real runs, where the budget allowed those."
    )
    return Table(["step", "change", "from", "to", "predicted cost", "measured cost"], rows, caption)
