"""Replan a day from its old plan."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from gcsched.config import ConfigSource
from gcsched.formats.faults import collected_notes
from gcsched.model.instance import Instance
from gcsched.model.progress import Done
from gcsched.model.request import Progress
from gcsched.model.result import Result
from gcsched.model.schedule import Schedule
from gcsched.replanning.past import Running
from gcsched.replanning.present import When
from gcsched.replanning.remainder import Remainder
from gcsched.replanning.review import News, Review


def replan(
    instance: Instance,
    plan: Schedule,
    now: When,
    config: ConfigSource = None,
    *,
    stops: Iterable[str] = (),
    running: Running | None = None,
    done: Done | None = None,
    open_orders: Iterable[str] | None = None,
    time_limit: float | str | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    progress: Progress | None = None,
    freeze: float | str | None = None,
    free_moves: bool = False,
    withdrawn_stops: Iterable[str] = (),
    unfinished: bool | None = None,
    pins: Mapping[str, str | None] | None = None,
    started: Mapping[str, str] | None = None,
) -> Result:
    """Plan the rest of a day that has changed. What `plan` began before `now` stays; the result holds every job.

    `now` is seconds, or text such as "10:30". Each of `stops` is a machine's id, which stops for good, or such as
    "A until 12:00", "A for 45min" and "A from 10:15 until 12:00". A job that a stop catches is paused if its machine
    comes back, unless `running` is "restart". `done` names all the jobs that are really finished, or maps
    jobs to the share that is done, with None for one in progress. `open_orders` hold a pallet although the plan does
    not show it. Jobs that start within `freeze` keep their machine and turn; any other move must pay its price, unless
    `free_moves`.

    `withdrawn_stops` takes back stops of the old plan, as "A" or "A at 10:15". `unfinished` says whether the day lists
    only unfinished lines; by default, lines that left it tell. `pins` maps jobs to the machines on which they must run
    from now on, or to None to release them. `started` maps jobs to the machines on which they really are running, as
    "B" or "B since 10:15". The other options are those of `solve`.
    """
    rest = remainder_of(
        instance, plan, now, stops=stops, running=running, done=done, open_orders=open_orders, freeze=freeze,
        withdrawn_stops=withdrawn_stops, unfinished=unfinished, pins=pins, started=started,
    )  # fmt: skip
    return rest.solve(
        config, time_limit=time_limit, iterations=iterations, seed=seed, workers=workers, progress=progress,
        free_moves=free_moves,
    )  # fmt: skip


def remainder_of(
    instance: Instance,
    plan: Schedule,
    now: When,
    *,
    stops: Iterable[str] = (),
    running: Running | None = None,
    done: Done | None = None,
    open_orders: Iterable[str] | None = None,
    source: str = "the old plan",
    freeze: float | str | None = None,
    withdrawn_stops: Iterable[str] = (),
    unfinished: bool | None = None,
    pins: Mapping[str, str | None] | None = None,
    started: Mapping[str, str] | None = None,
) -> Remainder:
    """The first half of `replan`: all but the search. Notes and faults name the plan as `source`."""
    news = News(stops, withdrawn_stops, running, done, unfinished, open_orders, pins or {}, started or {}, freeze)
    with collected_notes() as notes:
        rest = Review(instance, plan, now, news, source).remainder()
    return replace(rest, revision=replace(rest.revision, notes=tuple(notes)))
