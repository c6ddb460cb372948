"""The command that plans the rest of a day, with its options for other commands to share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from gcsched.cli import options
from gcsched.errors import InputError

if TYPE_CHECKING:
    from gcsched.replanning.past import Running
    from gcsched.replanning.remainder import Remainder

_FLAGS = {"stops": "--stop", "open_orders": "--open", "withdrawn_stops": "--withdraw-stop", "pins": "--pin"}


@dataclass(frozen=True)
class Situation:
    """The options that say where the day stands."""

    plan: Annotated[
        Path | None, typer.Option(metavar="SCHEDULE", help="The .json plan that the floor has followed so far.")
    ] = None
    now: Annotated[
        str | None, typer.Option(metavar="TIME", help='The present, such as 10:30, "01:00 +1" or "2026-03-04 10:30".')
    ] = None
    stops: Annotated[
        list[str] | None,
        typer.Option(
            "--stop",
            metavar="MACHINE",
            help='A machine that stops: "A" for good, "A until 12:00", "A for 45min" or "A from 10:15 until 12:00". '
            "It may lie in the past, and replaces a stop that it overlaps. May be repeated.",
        ),
    ] = None
    withdrawn_stops: Annotated[
        list[str] | None,
        typer.Option(
            "--withdraw-stop",
            metavar="MACHINE",
            help='A stop of the old plan that did not happen, or will not: "A" or "A at 10:15". May be repeated.',
        ),
    ] = None
    running: Annotated[
        str | None,
        typer.Option(
            metavar="pause|restart",
            help="What becomes of a job whose machine stops. By default it pauses, unless the stop is for good.",
        ),
    ] = None
    unfinished: Annotated[
        bool | None,
        typer.Option(
            "--unfinished/--no-unfinished",
            help="Whether the export lists only unfinished lines. Later replans remember it. By default it does if "
            "finished lines have left it.",
        ),
    ] = None
    pins: options.Pins = None
    started: Annotated[
        list[str] | None,
        typer.Option(
            metavar="JOB",
            help='A job that really runs elsewhere than planned: "J1 on B" or "J1 on B since 10:15". May be repeated.',
        ),
    ] = None
    open_orders: Annotated[
        list[str] | None,
        typer.Option(
            "--open",
            metavar="ORDER",
            help="An order that holds a pallet although the plan does not show it. May be repeated.",
        ),
    ] = None
    freeze: Annotated[
        str | None,
        typer.Option(metavar="T", help="Jobs that start this soon, such as 30min, keep their machine and turn."),
    ] = None

    def is_given(self) -> bool:
        """Whether a replan is asked for. Some of its options without both --plan and --now are refused."""
        given = [_FLAGS.get(name, f"--{name}") for name, value in vars(self).items() if value not in (None, False)]
        if given and (missing := [flag for flag in ("--plan", "--now") if flag not in given]):
            raise InputError(f"{given[0]} is for a replan, which also needs {' and '.join(missing)}")
        return bool(given)

    def remainder(self, source: options.DayFile, objective: str | None) -> "Remainder":
        """Read the day, and take off what has happened."""
        from gcsched.formats import read_progress, read_schedule
        from gcsched.model.pins import split_placements

        if not self.is_given() or self.plan is None or self.now is None:
            raise InputError("a replan needs --plan and --now")
        old = read_schedule(self.plan)
        day, done = read_progress(**source.keywords(old))
        day = source.with_objective(day, objective, old)
        from gcsched.replanning.replan import remainder_of

        return remainder_of(
            day, old, self.now, stops=self.stops or (), running=cast("Running | None", self.running),
            done=done, open_orders=self.open_orders, source=str(self.plan), freeze=self.freeze,
            withdrawn_stops=self.withdrawn_stops or (), unfinished=self.unfinished,
            pins=split_placements(self.pins or (), day, "--pin"),
            started=split_placements(self.started or (), day, "--started"),
        )  # fmt: skip


def replan(
    source: options.DayFile,
    situation: Situation,
    search: options.Search,
    out: options.PlanFiles = None,
    objective: options.ObjectiveOption = None,
    free_moves: Annotated[
        bool, typer.Option("--free-moves", help="Put no price on moving a job, as when no lists are printed.")
    ] = False,
) -> None:
    """Plan the rest of a day that has changed. Started work stays, and little else moves unless that pays."""
    from gcsched.cli import display
    from gcsched.views.outputs import PLAN_SUFFIXES

    keywords = search.checked(out, PLAN_SUFFIXES, source.instance, source.shop, situation.plan)
    rest = situation.remainder(source, objective)
    with display.Progress() as progress:
        result = rest.solve(**keywords, progress=progress.improved, free_moves=free_moves)
    display.hand_over(rest.instance, result, out)
