"""The arguments that several commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer

if TYPE_CHECKING:
    from gcsched.model.instance import Instance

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
    schedule: Path | None = None,
) -> "Instance":
    """Without a `date`, the day is that of the `schedule`, if it has one."""
    from gcsched.formats import read, read_schedule

    if shop and path.name.lower().endswith((".json", ".json.gz")):
        print(f"Note: {path} has its own machines and capacity, so {shop} is not used.", file=sys.stderr)
    limit = cast(Literal["loose", "tight"] | None, pallets)  # `read` refuses any other word.
    wanted = date if date is not None or schedule is None else read_schedule(schedule).date
    return read(path, shop=shop, date=wanted, roll_setup=roll_setup, roll_adds=roll_adds, pallets=limit)
