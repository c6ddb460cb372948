"""`python -m experiments.sensitivity`: the paper's Figures 2 to 5, for any days."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gcsched.support.command import run
from tuning import options


def main(
    instances: options.InstancesOption = None,
    study: options.StudyOption = Path("study"),
    days: Annotated[
        int | None, Option(metavar="N", min=1, help="Draw N days. Default: all of --instances, or 4 of the study's.")
    ] = None,
    budget: options.StageBudgetOption = None,
    cutoff: options.CutoffOption = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Runs behind each curve.")] = 5,
    config: Annotated[
        str, Option(metavar="NAME|FILE", help="The ACO configuration to vary, such as a study's incumbent.json.")
    ] = "paramils",
    figures: Annotated[
        list[int] | None,
        Option(
            "--figure", metavar="N", help="2 (alpha, rho), 3 (structure), 4 (step_size, std_dev) or 5 (q_ls, d_ls)."
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: the study's sensitivity folder.")] = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    shop: options.ShopOption = None,
    dry_run: options.DryRunOption = False,
) -> None:
    """Change one group of the ant colony's parameters at a time, and draw tardiness against time."""
    from experiments.sensitivity_analysis.sensitivity_session import SensitivityPlanner, vary_and_draw
    from tuning.lifecycle import Session, Setup

    setup = Setup(study, instances, budget, cutoff, workers, scheduler, shop)
    planner = SensitivityPlanner(setup, days, seeds, config, figures or ())
    if dry_run:
        print(Session(planner).preview().describe())
        return
    print(f"Report: {vary_and_draw(planner, out)}")


if __name__ == "__main__":
    run(main, "python -m experiments.sensitivity")
