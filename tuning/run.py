"""`python -m tuning.run`: tune a solver within a budget."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gcsched.support.command import run
from tuning import options


def main(
    budget: options.BudgetOption,
    instances: options.InstancesOption = None,
    study: options.StudyOption = Path("study"),
    cutoff: options.CutoffOption = None,
    space: options.SpaceOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = None,
    scheduler: options.SchedulerOption = None,
    subset: Annotated[int | None, Option(metavar="N", min=1, help="Instances to tune on. Default: up to 10.")] = None,
    rounds: options.RoundsOption = None,
    shop: options.ShopOption = None,
    target: options.TargetOption = None,
    target_command: options.TargetCommandOption = None,
    features: options.FeaturesOption = None,
    dry_run: options.DryRunOption = False,
) -> None:
    """Tune with SMAC and write incumbent.json. Run the command again to go on, or to extend with a larger budget."""
    from gcsched.support.text import print_lines
    from tuning.lifecycle import Setup
    from tuning.targets.spec import TargetSpec
    from tuning.tuner.result import INCUMBENT_FILE, describe_point
    from tuning.tuner.settings import Wishes
    from tuning.tuner.stage import TuningSession

    spec = TargetSpec.from_options(target, target_command, space)
    setup = Setup(study, instances, budget, cutoff, workers, scheduler, shop, features, spec)
    session = TuningSession(setup, Wishes(space, seed, subset, rounds))
    if dry_run:
        print(session.preview().describe())
        return
    result = session.run()
    lines = [f"Incumbent after {result.trials:,} trials: {describe_point(result.incumbent)}"]
    if result.incumbent == result.default:
        lines.append("That is the default: nothing tried has beaten it.")
    elif result.ratio is not None:
        lines.append(f"Its cost is {result.ratio:.3f} times the default's on the tuning instances.")
    lines += [f"Round {number}: {describe_point(config)}" for number, config in enumerate(result.incumbents[1:], 2)]
    print_lines("\n".join([*lines, f"Wrote {study / INCUMBENT_FILE}"]))


if __name__ == "__main__":
    run(main, "python -m tuning.run")
