"""`python -m experiments.study`: tuning, portfolio and report in one go, within one budget."""

from typing import Annotated

from typer import Option

from gcsched.support.command import run, with_option_groups
from gcsched.support.durations import format_duration, parse_duration
from portfolio import options as own
from tuning import options


@with_option_groups
def main(
    *,
    budget: options.BudgetOption,
    size: own.SizeOption = None,
    seeds: own.SeedsOption = None,
    selector: own.SelectorOption = None,
    feature_set: own.FeatureSetOption = None,
    candidates: own.CandidatesOption = None,
    baselines: own.BaselinesOption = None,
    subset: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Instances to tune on. Default: by the budget, at most a third of them."),
    ] = None,
    folds: Annotated[
        int | None, Option(metavar="N", min=2, help="Cross-validation folds. Default: the study's own, else 10.")
    ] = None,
    flags: options.TuningFlags,
    solver: options.SolverFlags,
) -> None:
    """Tune a solver on your instances, and report what to run and how much it gains over the default settings.

    \b
    Example: python -m experiments.study --solver highs,scip --instances my-models/ --budget 2h

    Run the command again to go on after a stop, or with a larger budget or more instances to extend the study.
    """
    from experiments.study_planner import StudyPlanner
    from experiments.study_session import run_stages
    from gcsched.support.text import print_lines
    from portfolio.matrix.portfolio_settings import PortfolioOptions
    from tuning.call_arguments import setup_of_flags
    from tuning.lifecycle import Session
    from tuning.tuner.tuning_settings import TuningOptions

    choices = PortfolioOptions(size=size, seeds=seeds, seed=flags.seed, selector=selector, feature_set=feature_set)
    choices |= {"candidates": candidates or (), "baselines": baselines or ()}
    tuning_options = TuningOptions.of_flags(flags, subset)
    planner = StudyPlanner(setup_of_flags(flags, solver, budget), tuning_options, choices, folds)
    if flags.dry_run:
        print(Session(planner).preview().describe())
        return
    result = run_stages(planner)

    from experiments.report import print_summary

    print()
    print_summary(result.evaluation)
    print_lines(f"\nSpent {format_duration(round(result.seconds))} of {format_duration(parse_duration(budget))}.")
    print_lines(f"Wrote {result.portfolio.file} and {result.portfolio.model}\nReport: {result.report}")


if __name__ == "__main__":
    run(main, "python -m experiments.study", options.HELP_SECTIONS)
