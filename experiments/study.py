"""`python -m experiments.study`: tuning, portfolio and report in one go, within one budget."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from gcsched.support.command import run
from gcsched.support.durations import format_duration, parse_duration
from portfolio import options as own
from tuning import options


def main(
    budget: Annotated[str, Option(metavar="T", help="Wall-clock time in total, across restarts: 3min, 2h, 1week.")],
    instances: options.InstancesOption = None,
    study: options.StudyOption = Path("study"),
    space: options.SpaceOption = None,
    cutoff: options.CutoffOption = None,
    size: own.SizeOption = None,
    seeds: own.SeedsOption = None,
    selector: own.SelectorOption = None,
    feature_set: own.FeatureSetOption = None,
    candidates: own.CandidatesOption = None,
    baselines: own.BaselinesOption = None,
    subset: Annotated[
        int | None, Option(metavar="N", min=1, help="Days to tune on. Default: 10, at most a third of the origins.")
    ] = None,
    rounds: Annotated[
        int | None, Option(metavar="K", min=1, help="Tune K configurations, each for its gain over those before.")
    ] = None,
    folds: Annotated[int, Option(metavar="N", min=2, help="Folds of the cross-validation.")] = 10,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = None,
    scheduler: options.SchedulerOption = None,
    shop: options.ShopOption = None,
    target: options.TargetOption = None,
    target_command: options.TargetCommandOption = None,
    features: options.FeaturesOption = None,
    dry_run: options.DryRunOption = False,
) -> None:
    """Tune the solver, build a portfolio with its selector, and report whether the selector is worth using.

    Run the command again to go on after a stop, or with a larger budget or more days to extend the study.
    """
    seconds, limit = parse_duration(budget, "--budget"), options.duration(cutoff, "--cutoff")

    from experiments.pipeline.stage import preview_study, run_study
    from gcsched.support.text import print_lines
    from tuning.targets.spec import TargetSpec

    shared: dict[str, Any] = {
        "instances": instances or (),
        "study": study,
        "space": space,
        "cutoff": limit,
        "size": size,
        "seeds": seeds,
        "selector": selector,
        "feature_set": feature_set,
        "candidates": candidates or (),
        "baselines": baselines or (),
        "subset": subset,
        "rounds": rounds,
        "folds": folds,
        "workers": workers,
        "seed": seed,
        "scheduler": scheduler,
        "target": TargetSpec.from_options(target, target_command, space),
    }
    if dry_run:
        print(preview_study(seconds, **shared).describe())
        return
    result = run_study(seconds, shop=shop, features=features, **shared)

    from experiments.report import print_summary

    print_lines(result.portfolio.describe() + "\n")
    print_summary(result.evaluation)
    lines = [
        f"Spent {format_duration(round(result.seconds))} of {format_duration(seconds)}.",
        f"Wrote {result.portfolio.file} and {result.portfolio.model}",
        f"Report: {result.report}",
    ]
    print_lines("\n".join(["", *lines]))


if __name__ == "__main__":
    run(main, "python -m experiments.study")
