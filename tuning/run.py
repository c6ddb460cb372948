"""`python -m tuning.run`: tune a solver within a budget."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gcsched.support.command import run, with_option_groups
from tuning import options


@with_option_groups
def main(
    *,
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
    solver: options.SolverFlags,
    features: options.FeaturesOption = None,
    answers: options.AnswersOption = None,
    initial: options.InitialOption = None,
    capping: options.CappingOption = None,
    dry_run: options.DryRunOption = False,
) -> None:
    """Tune a solver and write incumbent.json. Run the command again to go on, or to extend with a larger budget."""
    from gcsched.support.text import print_lines
    from tuning.call_arguments import spec_of_flags
    from tuning.lifecycle import Session, Setup
    from tuning.run_rules import RunRules
    from tuning.tuner.tuning_plan import TuningPlanner
    from tuning.tuner.tuning_result import INCUMBENT_FILE
    from tuning.tuner.tuning_session import run_tuning
    from tuning.tuner.tuning_settings import TuningOptions

    scheduler_objective, rules = solver.split(has_scenario=scenario is not None)
    spec = spec_of_flags(solver, space, {} if scenario else rules)
    setup = Setup(
        study,
        instances,
        budget,
        cutoff,
        workers,
        scheduler,
        shop,
        features,
        spec,
        objective=scheduler_objective,
        answers=answers,
    )
    tuning_options = TuningOptions(space, seed, subset, rounds, initial, capping)
    if scenario is None:
        planner = TuningPlanner(setup, tuning_options)
    else:
        planner = TuningPlanner.of_scenario(scenario, setup, tuning_options, RunRules.of(**rules))
    if dry_run:
        print(Session(planner).preview().describe())
        return
    print_lines(f"{run_tuning(planner).summary}\nWrote {study / INCUMBENT_FILE}")


if __name__ == "__main__":
    run(main, "python -m tuning.run", options.HELP_SECTIONS)
