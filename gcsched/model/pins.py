"""What a planner says of single jobs and their machines, as in "J1 on B"."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from gcsched.errors import InputError, suggest
from gcsched.model.instance import Instance, Job
from gcsched.model.line_ids import find_id, own_id

ANY_MACHINE = "any"
_ON = re.compile(r"(?i)\s+(?:on|to)\s+")


def split_placements(texts: Iterable[str], day: Instance, option: str) -> dict[str, str]:
    """For each "JOB on MACHINE", the job's id and the text behind "on". An id may itself hold that word."""
    placements: dict[str, str] = {}
    for text in map(str.strip, texts):
        splits = [(text[: found.start()], text[found.end() :]) for found in _ON.finditer(text)]
        if not splits:
            raise InputError(f'{option} {text!r}: write "JOB on MACHINE", with their ids')
        name, rest = next((split for split in splits if _jobs_named(split[0], day)), splits[0])
        job = find_job(name, day, option)
        if placements.setdefault(job.id, rest) != rest:
            raise InputError(f"{option}: job {job.id!r} is given twice")
    return placements


def _jobs_named(name: str, day: Instance) -> list[Job]:
    found = find_id(name, [job.id for job in day.jobs])
    if found is not None:
        return [job for job in day.jobs if job.id == found]
    return [job for job in day.jobs if own_id(job.id, job.order).casefold() == name.casefold()]


def find_job(name: str, day: Instance, option: str) -> Job:
    jobs = _jobs_named(name, day)
    if not jobs:
        raise InputError(f"{option}: this day has no job {name!r}; give its id as the plan shows it")
    if len(jobs) > 1:
        raise InputError(f"{option}: {name!r} could be job {jobs[0].id!r} or {jobs[1].id!r}; write which")
    return jobs[0]


def find_machine(name: str, day: Instance, option: str) -> str:
    ids = [machine.id for machine in day.machines]
    found = find_id(name, ids)
    if found is None:
        raise InputError(f"{option}: there is no machine {name!r}; {suggest(name[:100], ids)}")
    return found


def with_pins(pins: Mapping[str, str], new: Mapping[str, str | None], day: Instance) -> dict[str, str]:
    """The earlier `pins` and the `new` ones, which are checked. None, or the word "any", releases a job."""
    merged = dict(pins)
    for name, wanted in new.items():
        job = find_job(name, day, "--pin")
        is_machine = wanted is not None and find_id(wanted, [machine.id for machine in day.machines])
        if wanted is None or (wanted.casefold() == ANY_MACHINE and not is_machine):
            merged.pop(job.id, None)
            continue
        machine = find_machine(wanted, day, "--pin")
        if job.machines is not None and machine not in job.machines:
            cause = f"job {job.id!r} may run only on {', '.join(map(repr, job.machines))}"
            raise InputError(f"--pin: {cause}; allow {machine!r} in the table or the shop file first")
        merged[job.id] = machine
    return merged
