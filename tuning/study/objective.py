"""A study of the built-in solver has one objective, which all its stored days carry."""

from collections.abc import Sequence
from pathlib import Path

from gcsched.errors import InputError, suggest
from gcsched.model.instance import OBJECTIVES, Objective
from tuning.study.progress import notify
from tuning.targets.instances import Arrival, peek_day, with_objective


def settle_objective(folder: Path, own: Objective | None, wanted: str | None) -> Objective | None:
    """The study's `own` objective, which cannot change, or else the one that --objective names."""
    if wanted is None:
        return own
    if wanted not in OBJECTIVES:
        raise InputError(f"--objective: unknown objective {wanted!r}; {suggest(wanted, OBJECTIVES)}")
    if own not in (None, wanted):
        raise InputError(f"{folder}: this study's objective is {own}, not {wanted}; use another --study folder")
    return wanted


def conform(arrivals: Sequence[Arrival], objective: Objective | None) -> tuple[Objective, list[Arrival]]:
    """These days with `objective`. With none, they must agree on their own."""
    own = [peek_day(content).objective for _, content in arrivals]
    if objective is None:
        examples = {theirs: entry.source or entry.name for theirs, (entry, _) in zip(own, arrivals, strict=True)}
        if len(examples) > 1:
            both = " and ".join(f"{name} has the objective {theirs}" for theirs, name in examples.items())
            raise InputError(f"--instances: {both}, but a study has one; choose it with --objective")
        objective = own[0]
    if others := sum(theirs != objective for theirs in own):
        notify(f"The study's objective is {objective}, which replaces that of {others} of the days.")
    pairs = zip(own, arrivals, strict=True)
    return objective, [day if theirs == objective else with_objective(day, objective) for theirs, day in pairs]
