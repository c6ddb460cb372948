"""`python -m portfolio.build`: run the candidates, pick the portfolio and train the selector."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gcsched.support.command import run
from portfolio import options as own
from tuning import options


def main(
    study: options.StudyOption = Path("study"),
    instances: options.InstancesOption = None,
    size: own.SizeOption = None,
    budget: options.StageBudgetOption = None,
    cutoff: options.CutoffOption = None,
    seeds: own.SeedsOption = None,
    selector: own.SelectorOption = None,
    feature_set: own.FeatureSetOption = None,
    candidates: own.CandidatesOption = None,
    baselines: own.BaselinesOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = None,
    scheduler: options.SchedulerOption = None,
    shop: options.ShopOption = None,
    features: options.FeaturesOption = None,
    objective: Annotated[
        str | None, Option(metavar="NAME", help="The scheduler: jobs or orders, for whose lateness counts.")
    ] = None,
    dry_run: options.DryRunOption = False,
    answers: options.AnswersOption = None,
) -> None:
    """Write portfolio.json and model/. The candidates are the solver's defaults, its presets and tuning's finds.

    Run the command again to go on after a stop, or to add instances or seeds.
    """
    from gcsched.support.text import print_lines
    from portfolio.matrix.portfolio_session import PortfolioPlanner, run_portfolio
    from portfolio.matrix.portfolio_settings import PortfolioOptions
    from tuning.lifecycle import Session, Setup

    choices = PortfolioOptions(size=size, seeds=seeds, seed=seed, selector=selector, feature_set=feature_set)
    choices |= {"candidates": candidates or (), "baselines": baselines or ()}
    setup = Setup(
        study, instances, budget, cutoff, workers, scheduler, shop, features, objective=objective, answers=answers
    )
    planner = PortfolioPlanner(setup, choices)
    if dry_run:
        print(Session(planner).preview().describe())
        return
    portfolio = run_portfolio(planner)
    print_lines(f"{portfolio.describe()}\nWrote {portfolio.file} and {portfolio.model}")


if __name__ == "__main__":
    run(main, "python -m portfolio.build", options.HELP_SECTIONS)
