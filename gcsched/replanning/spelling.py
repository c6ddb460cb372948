"""The old plan in the spelling of today's export."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from gcsched.formats.text import caseless
from gcsched.model.instance import Instance, Job
from gcsched.model.schedule import PastLine, Schedule


def in_todays_spelling(plan: Schedule, instance: Instance) -> Schedule:
    """Today's export may write an order or a setup's value in another letter case than the old plan's did."""
    orders = _respelling(job.order for job in instance.jobs)
    values = {
        rule.attribute: _respelling([*rule.values, *(job.attributes[rule.attribute] for job in instance.jobs)])
        for rule in instance.setups
    }

    def respelt(job: Job) -> Job:
        attributes = {name: values[name](value) if name in values else value for name, value in job.attributes.items()}
        is_same = job.order == orders(job.order) and attributes == job.attributes
        return job if is_same else replace(job, order=orders(job.order), attributes=attributes)

    def past_lines(lines: Iterable[PastLine]) -> tuple[PastLine, ...]:
        return tuple(line._replace(job=respelt(line.job)) for line in lines)

    revision = plan.revision and replace(
        plan.revision,
        unlisted=past_lines(plan.revision.unlisted),
        setups=plan.revision.setups and past_lines(plan.revision.setups),
        held=tuple(map(orders, plan.revision.held)),
    )
    return replace(plan, lines=tuple(map(respelt, plan.lines)), revision=revision, held=tuple(map(orders, plan.held)))


def _respelling(texts: Iterable[str]) -> Callable[[str], str]:
    exact = dict.fromkeys(texts)
    folded = {caseless(text): text for text in exact}
    return lambda text: text if text in exact else folded.get(caseless(str(text)), text)
