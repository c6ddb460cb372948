"""What the summary and the page say of a plan beside its figures: carried-over work, a replan's changes, warnings."""

from collections import Counter
from collections.abc import Iterator

from gcsched.formats.faults import list_some
from gcsched.formats.times import DAY, format_clock, format_length, round_length
from gcsched.model.hours import FOREVER, laid_out_until
from gcsched.model.plan import Plan
from gcsched.model.schedule import DONE, NO_MACHINE
from gcsched.support.text import counted, printable

LEFT_OUT = {DONE: "done", NO_MACHINE: "not plannable"}


def format_time(plan: Plan, seconds: float, *, with_seconds: bool = False) -> str:
    """`06:20`, or `Tue 06:20 +1` in a plan of several days."""
    return f"{plan.weekday(seconds)} {format_clock(plan.clock.wall(seconds), with_seconds=with_seconds)}".lstrip()


def _left_out(plan: Plan) -> Iterator[tuple[str, str]]:
    """Every row that was read is planned, or counted here."""
    reasons = Counter(plan.instance.skipped_rows) + Counter(LEFT_OUT[reason] for _, reason in plan.left_out)
    if reasons:
        counts = "; ".join(f"{count:,} as {printable(reason, 100)}" for reason, count in reasons.items())
        total = len(plan.jobs) + reasons.total()
        yield "Rows", f"{total:,} read, {len(plan.jobs):,} planned, {reasons.total():,} left out: {counts}"
    else:
        yield "Rows", f"{len(plan.jobs):,} read, all planned"
    if plan.schedule.rests:
        yield "Partly done", f"{counted(len(plan.schedule.rests), 'job')}, of which only the rest is planned"


def _work(plan: Plan) -> Iterator[tuple[str, str]]:
    """All the work that was ordered is accounted for."""
    work = plan.work
    parts = {
        "reported done": work.reported,
        "assumed done": work.assumed,
        "planned": work.planned,
        "not plannable": work.unplannable,
        "cancelled": work.cancelled,
    }
    shown = {what: round_length(seconds) for what, seconds in parts.items() if seconds >= 0.001}
    if shown:
        # The largest part takes up the others' rounding, so that the parts add up to the total that is shown.
        largest = max(shown, key=parts.__getitem__)
        shown[largest] += round_length(sum(parts.values())) - sum(shown.values())
    amounts = [f"{format_length(seconds)} {what}" for what, seconds in shown.items()]
    if amounts and (plan.schedule.revision or work.planned != work.ordered):
        yield "Work", f"{format_length(work.ordered)} ordered: {', '.join(amounts)}"
    for evidence, heading, why in (
        ("reported", "Reported done", ""),
        ("assumed", "Assumed done", ", by the old plan's times alone"),
    ):
        if names := [line.job.id for line in plan.jobs if plan.evidence(line) == evidence]:
            yield heading, f"{counted(len(names), 'job')}{why}: {list_some(names)}"


def summary_rows(plan: Plan) -> Iterator[tuple[str, str]]:
    """Each with its heading."""
    yield from _left_out(plan)
    if plan.schedule.revision is None or plan.schedule.revision.accounts is not None:
        yield from _work(plan)
    if plan.schedule.held:
        yield "Half packed", f"{list_some(plan.schedule.held)}, each on its pallet from the start"
    if pinned := [line for line in plan.jobs if line.job.id in plan.schedule.pins and line.status != "done"]:
        yield "Pinned", list_some([f"{line.job.id} on {line.machine}" for line in pinned])
    if (left := plan.carried_over).jobs:
        amount = f"{counted(left.jobs, 'job')} of {counted(left.orders, 'order')}"
        yield "Carried over", f"{amount}, with {format_length(left.work)} of work after the working day"
    if (revision := plan.schedule.revision) is None:
        return
    statuses = Counter(line.status for line in plan.jobs)
    unlisted = sum(not line.abandoned for line in revision.unlisted)
    past = f"{counted(statuses['done'], 'job')} done, {statuses['running']:,} running"
    yield (
        "Replanned at",
        f"{format_time(plan, revision.now)}: {past}" + f", {unlisted:,} no longer listed" * bool(unlisted),
    )
    changes = {
        "new": statuses["new"],
        "cancelled": len(revision.cancelled),
        "moved": statuses["moved"],
        "only shifted in time": statuses["shifted"],
    }
    yield "Changes", ", ".join(f"{number:,} {what}" for what, number in changes.items() if number) or "none"
    if statuses["moved"] and revision.kept_tardiness is not None:
        kept, gain = revision.kept_tardiness, max(0, revision.kept_tardiness - plan.schedule.total_tardiness)
        yield "Gained by moves", f"{format_length(gain)} of the {format_length(kept)} that keeping the lists would cost"
    if revision.frozen:
        yield "Frozen", f"{counted(len(revision.frozen), 'job')} about to start, each on its machine and in its turn"
    for setup in plan.lone_setups:
        if setup.end > revision.now:
            what = f"the setup for job {printable(setup.id)}, until {format_time(plan, setup.end)}"
            yield "Under way", f"{printable(setup.machine)} first finishes {what}"
    for machine, start, end in revision.stops:
        if end > revision.now - DAY:
            until = "for good" if end >= FOREVER else f"until {format_time(plan, end)}"
            until = f"for {format_length(end - start)}" if end - start < 120 else until
            yield "Stopped", f"{printable(machine)} from {format_time(plan, start)} {until}"


def plan_warnings(plan: Plan) -> Iterator[str]:
    """The jobs that cannot be planned, and where the plan runs beyond what is known of the machines' hours."""
    if stranded := [job for job, reason in plan.left_out if reason == NO_MACHINE]:
        names, orders = list_some([job.id for job in stranded], 20), list_some(list({job.order: 0 for job in stranded}))
        yield (
            f"Not planned, as no machine is left to finish {'them' if stranded[1:] else 'it'}: {names} of {orders}. "
            "Allow another machine, or say until when the stop lasts. The totals leave this work out."
        )
    stops = plan.schedule.revision.stops if plan.schedule.revision else ()
    last, beyond, unwritten = {line.machine: line for line in plan.jobs}, [], []
    for machine in (machine for machine in plan.instance.machines if machine.id in last):
        line = last[machine.id]
        if line.end >= FOREVER and any(end >= FOREVER for _, end in machine.breaks):
            name, job = printable(machine.id), printable(line.job.id)
            yield f"Job {job} cannot be finished before {name} stops for good; allow it another machine."
        elif own := [pause for pause in machine.breaks if pause[1] < FOREVER and (machine.id, *pause) not in stops]:
            known = max(end for _, end in own)
            if known == laid_out_until(machine):
                unwritten += [known] * (line.end > known)
            else:
                repeats = min((start for start, _ in own if start > known - DAY), default=known - DAY) + DAY
                beyond += [(machine.id, known)] * (line.end > max(known, repeats))
    if unwritten:
        yield (
            f"The shop's hours are laid out until {format_time(plan, min(unwritten))}, and later work is planned with "
            "no pauses. Give today's --date, and list a long stop under outages in the shop file."
        )
    if beyond:
        (name, known), others = beyond[0], f", as on {counted(len(beyond) - 1, 'other machine')}" * (len(beyond) > 1)
        yield (
            f"Work on {printable(name)} runs past its last break, which ends at {format_time(plan, known)}{others}, "
            'and is planned with no more pauses. For breaks and shifts that recur, set hours = ["06:00", "14:00"] '
            "or the like in the shop file."
        )
