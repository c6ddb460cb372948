"""`python -m portfolio.solve`: pick the portfolio's member for one day, say why, and solve."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from gcsched.cli import options, replans
from gcsched.errors import InputError
from gcsched.support.command import run, with_option_groups
from gcsched.support.durations import parse_duration


@with_option_groups
def main(
    source: options.DayFile,
    situation: replans.Situation,
    model: Annotated[Path, Option(metavar="DIR", help="A study's model folder.")] = Path("study/model"),
    time_limit: Annotated[
        str | None, Option(metavar="T", help="Search time. Default: the cutoff that the selector was trained for.")
    ] = None,
    out: options.PlanFiles = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    workers: options.Workers = 1,
    objective: options.ObjectiveOption = None,
    first_plan: options.FirstPlan = False,
) -> None:
    """Plan one day, or with --plan and --now the rest of it, with the member that the selector picks.

    Ctrl-C stops early and writes the best plan so far.
    """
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
    run(main, "python -m portfolio.solve")
