"""The command that plans the rest of a day, with its options for other commands to share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from gcsched.cli import options
from gcsched.errors import InputError
from gcsched.support.durations import parse_duration

if TYPE_CHECKING:
    from gcsched.replanning.past import Running
    from gcsched.replanning.remainder import Remainder

PLAN = typer.Option(metavar="SCHEDULE", help="The .json plan that the floor has followed so far.")
NOW = typer.Option(metavar="TIME", help='The present, such as 10:30, "01:00 +1" or "2026-03-04 10:30".')
Stops = Annotated[
    list[str] | None,
    typer.Option(
        "--stop",
        metavar="MACHINE",
        help='A machine that stops: "A" for good, "A until 12:00", "A for 45min" or "A from 10:15 until 12:00". '
        "May be repeated.",
    ),
]
RunningOption = Annotated[
    str | None,
    typer.Option(
        metavar="pause|restart",
        help="What becomes of a job whose machine stops. By default it pauses, unless the stop is for good.",
    ),
]
Unfinished = Annotated[
    bool, typer.Option("--unfinished", help="The export lists only unfinished lines, whatever the plan says.")
]
OpenOrders = Annotated[
    list[str] | None,
    typer.Option(
        "--open",
        metavar="ORDER",
        help="An order that holds a pallet although the plan does not show it. May be repeated.",
    ),
]


@dataclass(frozen=True)
class Situation:
    """The options that say where the day stands."""

    plan: Path
    now: str
    stops: list[str] | None
    running: str | None
    unfinished: bool
    open_orders: list[str] | None

    @classmethod
    def if_given(
        cls,
        plan: Path | None,
        now: str | None,
        stops: list[str] | None,
        running: str | None,
        unfinished: bool,
        open_orders: list[str] | None,
    ) -> "Situation | None":
        """For a command that replans only if it is asked to."""
        if plan is not None and now is not None:
            return cls(plan, now, stops, running, unfinished, open_orders)
        values = (plan, now, stops, running, unfinished or None, open_orders)
        flags = dict(zip(("--plan", "--now", "--stop", "--running", "--unfinished", "--open"), values, strict=True))
        if given := [flag for flag, value in flags.items() if value is not None]:
            missing = " and ".join(flag for flag in ("--plan", "--now") if flag not in given)
            raise InputError(f"{given[0]} is for a replan, which also needs {missing}")
        return None

    def remainder(
        self,
        instance: Path,
        shop: Path | None,
        date: str | None,
        roll_setup: float | None,
        roll_adds: bool | None,
        pallets: str | None,
        objective: str | None,
    ) -> "Remainder":
        """Read the day, as `read_day` does, and take off what has happened."""
        from gcsched.formats import read_progress, read_schedule

        old = read_schedule(self.plan)
        reading = options.reading_options(instance, shop, date, roll_setup, roll_adds, pallets, old)
        day, done = read_progress(instance, **reading)
        if self.unfinished and done:
            raise InputError(f"--unfinished: {instance} marks {len(done):,} of its lines as done; leave the option out")
        day = options.with_objective(instance, day, objective, old)
        from gcsched.replanning.stage import remainder_of

        return remainder_of(
            day, old, self.now, stops=self.stops or (), running=cast("Running | None", self.running),
            done=frozenset() if self.unfinished else done, open_orders=self.open_orders, source=str(self.plan),
        )  # fmt: skip


def replan(
    instance: options.DayArgument,
    plan: Annotated[Path, PLAN],
    now: Annotated[str, NOW],
    stops: Stops = None,
    running: RunningOption = None,
    unfinished: Unfinished = False,
    open_orders: OpenOrders = None,
    shop: options.ShopOption = None,
    date: options.DateOption = None,
    out: options.PlanFiles = None,
    objective: options.ObjectiveOption = None,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    config: options.ConfigOption = None,
    seed: options.Seed = 0,
    workers: options.Workers = 1,
    roll_setup: options.RollSetup = None,
    roll_adds: options.RollAdds = None,
    pallets: options.Pallets = None,
) -> None:
    """Plan the rest of a day that has changed. Started work stays, and little else moves unless that pays."""
    from gcsched.cli import display
    from gcsched.config import resolve
    from gcsched.views.outputs import PLAN_SUFFIXES, check_outputs

    seconds = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    check_outputs(out or [], PLAN_SUFFIXES, [instance, shop, plan, Path(config) if config else None])
    resolve(config)
    situation = Situation(plan, now, stops, running, unfinished, open_orders)
    rest = situation.remainder(instance, shop, date, roll_setup, roll_adds, pallets, objective)
    with display.Progress() as progress:
        result = rest.solve(
            config, time_limit=seconds, iterations=iterations, seed=seed, workers=workers, progress=progress.improved
        )
    display.hand_over(rest.instance, result, out)
