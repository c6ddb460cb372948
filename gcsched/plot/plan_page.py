"""A plan as one HTML page that needs no other file and no network."""

from __future__ import annotations

from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gcsched.formats.plan_summary import format_time, plan_warnings, summary_rows
from gcsched.formats.times import format_length
from gcsched.model.plan import WEEKDAYS, Plan, PlannedJob, title_of
from gcsched.plot import palette
from gcsched.plot.time_line import nights_of, pauses_of, time_axis
from gcsched.version import __version__


def render_page(plan: Plan) -> str:
    """Users' text reaches the page escaped, or as JSON that the script only ever sets as text."""
    templates = Environment(
        loader=PackageLoader("gcsched.plot", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["clock"] = partial(format_time, plan, with_seconds=True)
    templates.filters["length_of_time"] = format_length
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates.get_template("plan.html").render(
        plan=plan,
        name=title_of(plan.instance, 200),
        summary_rows=list(summary_rows(plan)),
        plan_warnings=list(plan_warnings(plan)),
        late_orders=plan.late_orders,
        order_index={order.id: index for index, order in enumerate(plan.orders)},
        machines=_machine_summaries(plan),
        data=_chart_data(plan),
        palette=palette,
        version=__version__,
    )


def _machine_summaries(plan: Plan) -> list[dict[str, Any]]:
    summaries: dict[str, dict[str, Any]] = {
        machine.id: {"id": machine.id, "jobs": 0, "late": 0, "changed": 0, "setup": 0.0}
        for machine in plan.instance.machines
    }
    for line in plan.jobs:
        summary = summaries[line.machine]
        summary["jobs"] += 1
        summary["late"] += line.late > 0
        summary["changed"] += line.is_changed
        summary["setup"] += line.setup
        summary.setdefault("start", line.setup_start)
        summary["end"] = line.end
    return list(summaries.values())


def _remarks(plan: Plan, line: PlannedJob) -> str:
    """What a work list says behind a job's status."""
    remarks: list[str] = [plan.evidence(line)]
    if share := plan.share_left(line):
        remarks.append(f"{share:.0%} left")
    if line.job.id in plan.schedule.pins and line.status != "done":
        remarks.append("pinned")
    return ", ".join(filter(None, remarks))


def _weekdays(plan: Plan) -> list[str]:
    """From the plan's own on, if it names them."""
    if plan.instance.date is None or not plan.names_weekdays:
        return []
    first = plan.instance.date.weekday()
    return [*WEEKDAYS[first:], *WEEKDAYS[:first]]


def _chart_data(plan: Plan) -> dict[str, Any]:
    """Jobs are lists rather than objects, which halves the page. `page/model.js` names their fields."""
    attributes = plan.attributes
    details = plan.details
    order_index = {order.id: index for index, order in enumerate(plan.orders)}
    jobs: dict[str, list[list[object]]] = {machine.id: [] for machine in plan.instance.machines}
    for line in plan.jobs:
        job = line.job
        times = [line.setup_start, line.setup, line.start, line.end, job.release, job.due, line.late]
        values = [job.attributes.get(name, "") for name in attributes]
        values += [job.details.get(name, "") for name in details]
        remarks = _remarks(plan, line)
        change = [line.status, line.was.machine, line.was.start] if line.was else [line.status] if line.status else 0
        jobs[line.machine].append(
            [job.id, order_index[job.order], *map(float, times), float(job.weight), change, remarks, *values]
        )
    first, last = plan.view
    pauses = [pauses_of(plan, machine) for machine in plan.instance.machines]
    nights = nights_of(plan, pauses)
    return {
        "span": plan.view,
        "nights": nights,
        "axis": time_axis(plan.view, nights),
        "now": plan.schedule.revision and plan.schedule.revision.now,
        "clockChanges": plan.clock.changes,
        "capacity": plan.instance.capacity and int(plan.instance.capacity),
        "attributes": [*attributes, *details],
        "weekdays": _weekdays(plan),
        "weighted": plan.weighted,
        "pallets": plan.pallets,
        "orders": [[order.id, order.start, order.end, float(order.due), order.late] for order in plan.orders],
        "machines": [
            {
                "id": machine.id,
                "breaks": [pause for pause in own if pause.start < 2 * last - first],
                "setups": [[row.start, row.end, row.id] for row in plan.lone_setups if row.machine == machine.id],
                "jobs": jobs[machine.id],
            }
            for machine, own in zip(plan.instance.machines, pauses, strict=True)
        ],
    }
