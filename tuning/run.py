"""`python -m tuning.run`: tune a solver within a budget."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from gcsched.support.command import run
from gcsched.support.durations import parse_duration
from tuning import options


def main(
    budget: Annotated[str, Option(metavar="T", help="Wall-clock time in total, across restarts: 90, 5min, 1week.")],
    instances: options.InstancesOption = None,
    study: options.StudyOption = Path("study"),
    cutoff: options.CutoffOption = None,
    space: options.SpaceOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = None,
    scheduler: options.SchedulerOption = None,
    subset: Annotated[int | None, Option(metavar="N", min=1, help="Instances to tune on. Default: 10.")] = None,
    rounds: Annotated[
        int | None,
        Option(metavar="K", min=1, help="Tune K configurations, each for its gain over those before. Default: 1."),
    ] = None,
    shop: options.ShopOption = None,
    target: options.TargetOption = None,
    target_command: options.TargetCommandOption = None,
    features: options.FeaturesOption = None,
    dry_run: options.DryRunOption = False,
) -> None:
    """Tune with SMAC and write incumbent.json. Run the command again to go on, or to extend with a larger budget."""
    seconds, limit = parse_duration(budget, "--budget"), options.duration(cutoff, "--cutoff")

    from gcsched.support.text import print_lines
    from tuning.targets.spec import TargetSpec
    from tuning.tuner.result import INCUMBENT_FILE, describe_point
    from tuning.tuner.stage import preview_tuning, tune

    shared: dict[str, Any] = {
        "instances": instances or (),
        "study": study,
        "cutoff": limit,
        "space": space,
        "workers": workers,
        "scheduler": scheduler,
        "subset": subset,
        "rounds": rounds,
        "target": TargetSpec.from_options(target, target_command, space),
    }
    if dry_run:
        print(preview_tuning(seconds, **shared).describe())
        return
    result = tune(seconds, seed=seed, features=features, shop=shop, **shared)
    lines = [f"Incumbent after {result.trials:,} trials: {describe_point(result.incumbent)}"]
    if result.incumbent == result.default:
        lines.append("That is the default: nothing tried has beaten it.")
    elif result.ratio is not None:
        lines.append(f"Its cost is {result.ratio:.3f} times the default's on the tuning instances.")
    lines += [f"Round {number}: {describe_point(config)}" for number, config in enumerate(result.incumbents[1:], 2)]
    print_lines("\n".join([*lines, f"Wrote {study / INCUMBENT_FILE}"]))


if __name__ == "__main__":
    run(main, "python -m tuning.run")
