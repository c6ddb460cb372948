"""Helpers for the tests that type a planner's commands."""

from pathlib import Path

from gcsched import read_schedule


def times(path="out.json"):
    """Each job's start and end, by the clock."""
    rows = read_schedule(path).jobs
    return {x.id: "-".join(f"{int(t // 3600):02}:{int(t % 3600 // 60):02}" for t in (x.start, x.end)) for x in rows}


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def replan_at(now, options="", table="pm.csv", plan="am.json"):
    return f"replan {table} --plan {plan} --now '{now}' {options} --out {'out' if plan != 'out.json' else 'next'}.json"
