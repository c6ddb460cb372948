"""`python -m portfolio.solve`: pick the portfolio's member for one day or one model's file, say why, and solve."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gcsched.cli import options, replans
from gcsched.errors import InputError
from gcsched.support.command import run, with_option_groups
from gcsched.support.durations import parse_duration
from portfolio.solve_file_command import ReadyFlags, is_for_solvers, solve_and_write

_USUAL_MODEL = Path("study/model")
HELP_SECTIONS = {
    "For everyone": "--model --time-limit --out --workers --seed",
    "For HiGHS, SCIP, CP-SAT and CaDiCaL": "--gap --solver --option --threads",
    "For the warehouse scheduler": "--shop --date --objective --first-plan --iterations",
    "For the scheduler, to plan the rest of a day": "--plan --now --stop --withdraw-stop --running --freeze --pin "
    "--started --open --unfinished",
    "For the scheduler, with a file in the Infologic layout": "--roll-setup --roll-adds --pallets",
}


@dataclass(frozen=True)
class Source(options.DayFile):
    """The file to solve, which here need not be a day."""

    instance: Annotated[
        Path,
        Argument(metavar="INSTANCE", help="An MPS, LP, CP-SAT or DIMACS file, or an order table or JSON instance."),
    ]


@with_option_groups
def main(
    source: Source,
    situation: replans.Situation,
    solvers: ReadyFlags,
    model: Annotated[Path | None, Option(metavar="DIR", help="A study's model folder. [default: study/model]")] = None,
    time_limit: Annotated[
        str | None,
        Option(metavar="T", help="Default: none, or the study's cutoff after a study of quality."),
    ] = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help=f"The solution's file. For the scheduler: {options.PLAN_FILES}")
    ] = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    workers: options.Workers = 1,
    objective: options.ObjectiveOption = None,
    first_plan: options.FirstPlan = False,
) -> None:
    """Solve one instance as a study advises, or without a study by the --solver that you name.

    Ctrl-C stops early and writes the best solution so far.
    """
    if is_for_solvers(source.instance, solvers):
        for_days = {
            **vars(source),
            **vars(situation),
            "iterations": iterations,
            "objective": objective,
            "first_plan": first_plan,
        }
        if given := [name for name, value in for_days.items() if value and name != "instance"]:
            raise InputError(f"--{given[0].replace('_', '-')} is for planning a day, not for {source.instance}")
        model = model or (None if solvers.solver else _USUAL_MODEL)
        solve_and_write(source.instance, model, solvers, out or [], time_limit=time_limit, seed=seed, workers=workers)
        return
    model = model or _USUAL_MODEL
    seconds = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    if seconds is not None and iterations is not None:
        raise InputError("give --time-limit or --iterations, not both")
    is_replan = situation.is_given()

    from gcsched.cli import display
    from gcsched.model.progress import open_work
    from gcsched.support.text import printable
    from gcsched.views.outputs import PLAN_SUFFIXES, check_outputs
    from portfolio.pick import open_for_days, pick_member

    inputs = [source.instance, source.shop, situation.plan, *model.glob("*.json"), *model.glob("model/*.json")]
    check_outputs(out or [], PLAN_SUFFIXES, inputs)
    try:
        rest = situation.remainder(source, objective) if is_replan else None
        day, done = (rest.day, None) if rest else source.read_to_plan(objective)
    except InputError:
        if model.exists():
            open_for_days(model)  # Where the model is for another solver, the file was never meant to be a day.
        raise
    pick = pick_member(open_work(day, done).amend(day), model, time_limit=seconds)
    print(f"Picked {printable(pick.member)}.", *(f"  {printable(why, 1000)}" for why in pick.reasons), sep="\n")
    if beside := list(pick.runners_up)[: workers - 1]:
        print(f"Beside it, with a worker each: {', '.join(map(printable, beside))}. The best plan is kept.")
    sys.stdout.flush()
    for warning in pick.warnings:
        print(f"warning: {printable(warning, 1000)}", file=sys.stderr)

    with display.Progress() as progress:
        extra: dict[str, Any] = {} if rest else {"done": done, "first_plan": first_plan}
        result = pick.solve(
            rest or day, iterations=iterations, seed=seed, workers=workers, progress=progress.improved, **extra
        )
    display.hand_over(rest.instance if rest else day, result, out)


if __name__ == "__main__":
    run(main, "python -m portfolio.solve", HELP_SECTIONS)
