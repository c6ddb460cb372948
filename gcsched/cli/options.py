"""The arguments that several commands share."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcsched.errors import InputError
from gcsched.support.durations import parse_duration

if TYPE_CHECKING:
    from gcsched.model.instance import Instance
    from gcsched.model.progress import Done
    from gcsched.model.schedule import Schedule

ScheduleFile = Annotated[Path, typer.Argument(metavar="SCHEDULE", help="A schedule as .json.")]
ShopOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The shop file of a table. By default, the shop.toml beside the table."),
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
Iterations = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Stop after N iterations. The plan then depends on the seed, not the clock."),
]
FirstPlan = Annotated[
    bool, typer.Option("--first-plan", help="Stop at the first plan with no lateness, and spend no time on setups.")
]
Pins = Annotated[
    list[str] | None,
    typer.Option(
        "--pin",
        metavar="JOB",
        help='Keep a job on a machine, in later replans too: "J1 on B". "J1 on any" releases it. May be repeated.',
    ),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the random choices.")]
Workers = Annotated[int, typer.Option(min=1, metavar="N", help="The cores to search on.")]


@dataclass(frozen=True)
class Search:
    """The options that say how to search."""

    time_limit: Annotated[
        str | None,
        typer.Option(metavar="T", help="Search time, as 90 or 5min. [default: 10s; 5s a capacity in a sweep]"),
    ] = None
    iterations: Iterations = None
    config: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="The solver: default, colony, table2-1 to table2-9, paramils, single-best, tabu, cpsat, cpoptimizer, "
            "or a file such as a study's incumbent.json.",
        ),
    ] = None
    seed: Seed = 0
    workers: Workers = 1

    def checked(self, out: list[Path] | None, suffixes: tuple[str, ...], *inputs: Path | None) -> dict[str, Any]:
        """As the keywords of `solve`. They and the output paths are checked before any time is spent."""
        from gcsched.config import resolve
        from gcsched.views.outputs import check_outputs

        seconds = None if self.time_limit is None else parse_duration(self.time_limit, "--time-limit")
        check_outputs(out or [], suffixes, [*inputs, Path(self.config) if self.config else None])
        resolve(self.config)
        return vars(self) | {"time_limit": seconds}


@dataclass(frozen=True)
class DayFile:
    """The options that say how to read a day."""

    instance: Annotated[
        Path,
        typer.Argument(metavar="INSTANCE", help="The day: .csv, .xlsx, .xls, .ods, .json or the Infologic layout."),
    ]
    shop: ShopOption = None
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The day to plan. By default, that on which most orders are due."),
    ] = None
    roll_setup: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Infologic layout: a roll change's length.")
    ] = None
    roll_adds: Annotated[
        bool | None,
        typer.Option(
            "--roll-adds/--roll-overlaps",
            help="Infologic layout: a roll change adds to an article change, or only the longer counts.",
        ),
    ] = None
    pallets: Annotated[
        str | None,
        typer.Option(metavar="loose|tight", help="Infologic layout: the limit is 70% or 30% of the first line."),
    ] = None

    @property
    def is_json(self) -> bool:
        return self.instance.name.lower().endswith((".json", ".json.gz"))

    def read(self, objective: str | None, schedule: "Schedule | None" = None) -> "Instance":
        """The day that a command works on, with the date that is given or else the `schedule`'s."""
        from gcsched.formats import read

        return self.with_objective(read(**self.keywords(schedule)), objective, schedule)

    def read_to_plan(self, objective: str | None, schedule: "Schedule | None" = None) -> "tuple[Instance, Done | None]":
        """The same, and what its table reports as done. A history's finished day is one to plan again."""
        from gcsched.formats.faults import in_table
        from gcsched.formats.reader import read_with_report

        day, done = read_with_report(**self.keywords(schedule), needs_report=False)
        if done and len(done) == len(day.jobs):
            if day.origin != str(day.date):
                cause = f"{self.instance}: every line is marked as done, so nothing is left to plan"
                ignore = in_table('ignore = ["..."] to the columns that say so')
                raise InputError(f"{cause}. To plan it again as a past day, {ignore}")
            note = f"{self.instance}: every line is marked as done, so all are planned as a past day."
            print(f"Note: {note}", file=sys.stderr)
            day = replace(day, notes=(*day.notes, note))
            done = None
        return self.with_objective(day, objective, schedule), done

    def keywords(self, schedule: "Schedule | None") -> dict[str, Any]:
        """Those of `read`."""
        if self.shop and self.is_json:
            unused = f"{self.instance} has its own machines and capacity, so {self.shop} is not used"
            print(f"Note: {unused}.", file=sys.stderr)
        options = vars(self) | ({"date": schedule.date} if schedule and self.date is None else {})
        return {"path": options.pop("instance"), **options, "plan": schedule}

    def with_objective(self, day: "Instance", objective: str | None, schedule: "Schedule | None") -> "Instance":
        """Unless the user says otherwise, a table that was planned by order stays so. A JSON day states its own."""
        from gcsched.formats.instance_json import to_objective

        if objective is None:
            if schedule is None or schedule.objective != "orders" or day.objective == "orders":
                return day
            objective, other = ("jobs", "orders") if self.is_json else ("orders", "jobs")
            conflict = f"the old plan's objective is orders, and that of {self.instance} is jobs"
            print(f"Note: {conflict}. Planning for {objective}; --objective {other} changes that.", file=sys.stderr)
        try:
            return replace(day, objective=to_objective(objective))
        except ValueError as error:
            raise InputError(f"--objective: {error}") from None
