"""`python -m tuning.run`: tune a solver within a budget."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gcsched.support.command import run
from tuning import options


def main(
    budget: Annotated[
        str | None, Option(metavar="T", help="Wall-clock time or runs in total, across restarts: 5min, 1week, 500runs.")
    ] = None,
    scenario: Annotated[
        Path | None, Option(metavar="FILE", help="An irace scenario, which gives all that other options do not.")
    ] = None,
    instances: options.InstancesOption = None,
    study: options.StudyOption = Path("study"),
    cutoff: options.CutoffOption = None,
    space: options.SpaceOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = None,
    scheduler: options.SchedulerOption = None,
    subset: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Instances to tune on. Default: 10, or more where the budget has many runs."),
    ] = None,
    rounds: options.RoundsOption = None,
    shop: options.ShopOption = None,
    target: options.TargetOption = None,
    target_command: options.TargetCommandOption = None,
    features: options.FeaturesOption = None,
    objective: options.ObjectiveOption = None,
    maximize: options.MaximizeOption = False,
    ok_status: options.OkStatusOption = None,
    offset: options.OffsetOption = None,
    memory: options.MemoryOption = None,
    deterministic: options.DeterministicOption = False,
    in_place: options.InPlaceOption = False,
    initial: options.InitialOption = None,
    capping: options.CappingOption = None,
    dry_run: options.DryRunOption = False,
) -> None:
    """Tune with SMAC and write incumbent.json. Run the command again to go on, or to extend with a larger budget."""
    from gcsched.support.text import print_lines
    from tuning.lifecycle import Setup
    from tuning.targets.rules import RuleOptions, RunRules
    from tuning.targets.spec import TargetSpec
    from tuning.tuner.result import INCUMBENT_FILE
    from tuning.tuner.settings import Wishes
    from tuning.tuner.stage import TuningSession

    lateness, objective = options.split_objective(objective, own_solver=bool(target or target_command or scenario))
    rules = RuleOptions(objective=objective, maximize=maximize, ok_status=ok_status, offset=offset, memory=memory)
    rules |= {"deterministic": deterministic, "in_place": in_place}
    spec = TargetSpec.from_options(target, target_command, space, **(RuleOptions() if scenario else rules))
    setup = Setup(study, instances, budget, cutoff, workers, scheduler, shop, features, spec, objective=lateness)
    wishes = Wishes(space, seed, subset, rounds, initial, capping)
    if scenario is None:
        session = TuningSession(setup, wishes)
    else:
        session = TuningSession.of_scenario(scenario, setup, wishes, RunRules.of(**rules))
    if dry_run:
        print(session.preview().describe())
        return
    print_lines(f"{session.run().summary}\nWrote {study / INCUMBENT_FILE}")


if __name__ == "__main__":
    run(main, "python -m tuning.run")
