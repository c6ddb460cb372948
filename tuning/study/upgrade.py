"""From a store of an earlier version to today's.

This describes stored data, so it takes nothing from the code that reads and writes today's.
"""

import base64
import json
import pickletools
import shlex
import sqlite3
from typing import Any

from tuning.runs import digest_of

UNCHECKED_READINGS_KEY = "upgrade.unchecked_readings"
"""Set while runs may rest on a solver's own reading of a model. See `misread_runs.py`."""
_DIGEST = "b40b6d6b5598"
_FIRST_VERSIONS = "aco-1+search-1+cpsat-1+cpoptimizer-1"
_RUNS = """
UPDATE runs SET version = (
    SELECT json_extract(config, '$.algorithm')
        || CASE json_extract(config, '$.local_search') WHEN 'search' THEN '-1+search-1' ELSE '-1' END
    FROM configs WHERE configs.id = config_id
) WHERE version = ?
"""
_INDEXES = (
    "DROP INDEX one_run_for_each_key",
    "CREATE UNIQUE INDEX one_run_for_each_key ON runs (digest, config_id, seed, cutoff, version) "
    "WHERE NOT set_aside AND status != 'capped'",
    "CREATE INDEX IF NOT EXISTS runs_by_key ON runs (digest, config_id, seed)",
)


def spelled_out(version: str) -> str:
    """A stored solver version, where release 0.1.0's digest stands for version 1 of every algorithm."""
    return _FIRST_VERSIONS if version == _DIGEST else version


def upgrade(db: sqlite3.Connection, version: int) -> None:
    """Rewrite the store, inside the caller's transaction."""
    if version < 2:
        _split_the_solver_version(db)
    if version < 3:
        db.execute("ALTER TABLE runs ADD COLUMN answer TEXT")
    db.execute("ALTER TABLE runs ADD COLUMN gap REAL")
    _upgrade_target(db)
    db.execute("UPDATE meta SET version = 4")


def _upgrade_target(db: sqlite3.Connection) -> None:
    """Version 3 kept a pickle of a Python function, with the values that it had captured."""
    for (text,) in db.execute("SELECT value FROM state WHERE key = 'target'").fetchall():
        target = json.loads(text)
        if function := target.get("function"):
            function["reference"] = _pickled_name(base64.b64decode(function["data"]))
            function["data"] = ""
            db.execute("UPDATE state SET value = ? WHERE key = 'target'", (json.dumps(target),))
        if target.get("kind") == "ready":
            db.execute("INSERT INTO state VALUES (?, 'true')", (UNCHECKED_READINGS_KEY,))


def _pickled_name(data: bytes) -> str:
    """`module:name` if the pickle only names a module's function. It is read, and not loaded."""
    framing = ("PROTO", "FRAME", "MEMOIZE", "STOP")
    steps = [(code.name, value) for code, value, _ in pickletools.genops(data) if code.name not in framing]
    if [name for name, _ in steps] != ["SHORT_BINUNICODE", "SHORT_BINUNICODE", "STACK_GLOBAL"]:
        return ""
    return f"{steps[0][1]}:{steps[1][1]}"


def _split_the_solver_version(db: sqlite3.Connection) -> None:
    """Version 1 had one digest for the whole built-in solver."""
    rows = db.execute("SELECT key, value FROM state").fetchall()
    state = {key.replace(_DIGEST, _FIRST_VERSIONS): json.loads(value) for key, value in rows}
    if "solver" in state:
        _upgrade_requests(state, sorted(row[0] for row in db.execute("SELECT digest FROM instances WHERE current")))
    for key, field in (("solver", "version"), ("portfolio.design", "solver_version")):
        if key in state:
            state[key][field] = spelled_out(state[key][field])
    for old in [key.removeprefix("tuning.search.") for key in state if key.startswith("tuning.search.")]:
        record = state.pop(f"tuning.search.{old}")
        if record["version"] == _DIGEST:
            record["version"] = "aco-1" if record["space_name"] == "paper" else "aco-1+search-1"
        new = digest_of([record[field] for field in ("space_json", "version", "cutoff", "seed", "digests")])
        state[f"tuning.search.{new}"] = record
        db.execute("UPDATE trials SET search = ? WHERE search = ?", (new, old))
        if state["tuning.latest"] == old:
            state["tuning.latest"] = new
    if state.get("target", {}).get("kind") == "command":  # its version came from the second word, else the program
        state["target"]["files"] = shlex.split(state["target"]["name"])[1:2]
    db.execute(_RUNS, (_DIGEST,))
    for statement in _INDEXES:
        db.execute(statement)
    db.execute("DELETE FROM state")
    db.executemany("INSERT INTO state VALUES (?, ?)", [(key, json.dumps(value)) for key, value in state.items()])


def _upgrade_requests(state: dict[str, Any], days: list[str]) -> None:
    """Take the solver's version out of the digests by which a command knows that it is a restart."""
    version = state["solver"]["version"]
    cutoff = state.get("cutoff")
    if (request := state.get("portfolio.request")) and request[-1] == digest_of([version, cutoff, days]):
        request[-1:] = [cutoff, digest_of(days)]
    if stored := state.pop("study.plan", None):
        plan = stored["plan"]
        matrix = stored["plan"]["matrix"]
        choices = state["portfolio.choices"]
        asked = [plan["budget"], digest_of([choices[k] for k in ("seeds", "candidates", "baselines")]), choices["seed"]]
        if stored["key"] == digest_of([*asked, version, days]):
            state["study.agenda"] = {
                "key": digest_of([*asked, digest_of(days)]),
                "solver_version": spelled_out(version),
                "settings": [plan["space"], choices["seed"], plan["tuning_days"], plan["rounds"]],
                "shape": [matrix["count"], matrix["seeds"]],
                "cutoff": matrix["cutoff"],
                "tuning_budget": plan["tuning_budget"] if plan["tuning_seconds"] else 0.0,
            }
