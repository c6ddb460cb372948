"""The arguments that several commands share."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcsched.errors import InputError

if TYPE_CHECKING:
    from gcsched.model.instance import Instance
    from gcsched.model.schedule import Schedule

DayArgument = Annotated[
    Path,
    typer.Argument(metavar="INSTANCE", help="The day: .csv, .xlsx, .xls, .ods, .json or the Infologic layout."),
]
ScheduleFile = Annotated[Path, typer.Argument(metavar="SCHEDULE", help="A schedule as .json.")]
ShopOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The shop file of a table. By default, the shop.toml beside the table."),
]
DateOption = Annotated[
    str | None,
    typer.Option(metavar="YYYY-MM-DD", help="The day to plan. By default, that on which most orders are due."),
]
RollSetup = Annotated[float | None, typer.Option(metavar="SECONDS", help="Infologic layout: a roll change's length.")]
RollAdds = Annotated[
    bool | None,
    typer.Option(
        "--roll-adds/--roll-overlaps",
        help="Infologic layout: a roll change adds to an article change, or only the longer counts.",
    ),
]
Pallets = Annotated[
    str | None,
    typer.Option(metavar="loose|tight", help="Infologic layout: the limit is 70% or 30% of the first line."),
]
ConfigOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE",
        help="The solver: default, colony, table2-1 to table2-9, paramils, single-best, tabu, cpsat, cpoptimizer, "
        "or a file such as a study's incumbent.json.",
    ),
]
ObjectiveOption = Annotated[
    str | None,
    typer.Option(
        metavar="jobs|orders",
        help="Add up the lateness of every line, or each order's once. By default, as the day says, or else jobs.",
    ),
]
PLAN_FILES = "Write the plan as .html, .xlsx, .csv, .png, .svg or .json. May be repeated."
PlanFiles = Annotated[list[Path] | None, typer.Option(metavar="FILE", help=PLAN_FILES)]
TimeLimit = Annotated[
    str | None, typer.Option(metavar="T", help="Search time, such as 90, 10s or 5min. [default: 10s]")
]
Iterations = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Stop after N iterations. The plan then depends on the seed, not the clock."),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the random choices.")]
Workers = Annotated[int, typer.Option(min=1, metavar="N", help="The cores to search on.")]


def read_day(
    path: Path,
    shop: Path | None,
    date: str | None,
    roll_setup: float | None,
    roll_adds: bool | None,
    pallets: str | None,
    schedule: "Schedule | None" = None,
    objective: str | None = None,
) -> "Instance":
    """The day that a command works on, with the date that is given or else the `schedule`'s."""
    from gcsched.formats import read

    options = reading_options(path, shop, date, roll_setup, roll_adds, pallets, schedule)
    return with_objective(path, read(path, **options), objective, schedule)


def reading_options(
    path: Path,
    shop: Path | None,
    date: str | None,
    roll_setup: float | None,
    roll_adds: bool | None,
    pallets: str | None,
    schedule: "Schedule | None",
) -> dict[str, Any]:
    if shop and _is_json(path):
        print(f"Note: {path} has its own machines and capacity, so {shop} is not used.", file=sys.stderr)
    wanted = date if date is not None or schedule is None else schedule.date
    return {"shop": shop, "date": wanted, "roll_setup": roll_setup, "roll_adds": roll_adds, "pallets": pallets}


def _is_json(path: Path) -> bool:
    return path.name.lower().endswith((".json", ".json.gz"))


def with_objective(path: Path, day: "Instance", objective: str | None, schedule: "Schedule | None") -> "Instance":
    """Unless the user says otherwise, a table that was planned by order stays so. A JSON day states its own."""
    from gcsched.formats.instance_json import to_objective

    if objective is None:
        if schedule is None or schedule.objective != "orders" or day.objective == "orders":
            return day
        objective, other = ("jobs", "orders") if _is_json(path) else ("orders", "jobs")
        doubt = f"the old plan's objective is orders, and that of {path} is jobs"
        print(f"Note: {doubt}. Planning for {objective}; --objective {other} changes that.", file=sys.stderr)
    try:
        return replace(day, objective=to_objective(objective))
    except ValueError as error:
        raise InputError(f"--objective: {error}") from None
