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
    subset: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Instances to tune on. Default: 10, or more where the budget has many runs."),
    ] = None,
    flags: options.TuningFlags,
    solver: options.SolverFlags,
) -> None:
    """Tune a solver and write incumbent.json. Run the command again to go on, or to extend with a larger budget."""
    from gcsched.support.text import print_lines
    from tuning.call_arguments import setup_of_flags
    from tuning.lifecycle import Session
    from tuning.run_rules import RunRules
    from tuning.tuner.tuning_plan import TuningPlanner
    from tuning.tuner.tuning_result import INCUMBENT_FILE
    from tuning.tuner.tuning_session import run_tuning
    from tuning.tuner.tuning_settings import TuningOptions

    setup = setup_of_flags(flags, solver, budget, has_scenario=scenario is not None)
    tuning_options = TuningOptions.of_flags(flags, subset)
    if scenario is None:
        planner = TuningPlanner(setup, tuning_options)
    else:
        _, rules = solver.split(has_scenario=True)
        planner = TuningPlanner.of_scenario(scenario, setup, tuning_options, RunRules.of(**rules))
    if flags.dry_run:
        print(Session(planner).preview().describe())
        return
    print_lines(f"{run_tuning(planner).summary}\nWrote {flags.study / INCUMBENT_FILE}")


if __name__ == "__main__":
    run(main, "python -m tuning.run", options.HELP_SECTIONS)
