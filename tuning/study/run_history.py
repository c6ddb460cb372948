"""The runs in a store: recording them, finding them, and pricing the failed ones."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Collection, Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, NamedTuple

from gcsched.config import Config
from tuning.objectives.objective import Measurement, Objective
from tuning.runs import Answer, Attempt, Run, RunKey, RunRequest, Status, Task, holds
from tuning.study.store import Store

if TYPE_CHECKING:
    import pandas as pd

TEST_STAGE = "test instances"
"""Runs on a scenario's test instances belong to this stage, and shape nothing."""
_LEAST_CHARGE = 0.01
_HAS_KEY = "digest = ? AND config_id = ? AND seed = ? AND cutoff = ? AND version = ? AND NOT set_aside"
_ANSWERS = f"{_HAS_KEY} AND (status != 'capped' OR cost >= ?) ORDER BY status = 'capped', runs.id LIMIT 1"
"""The run with a key that answers a request with a cap: a whole one, or one that was stopped no sooner."""


class Usage(NamedTuple):
    """A number of runs, with their CPU and wall-clock seconds in all."""

    runs: int = 0
    cpu: float = 0.0
    wall: float = 0.0

    def plus(self, attempt: Attempt | Run) -> Usage:
        """With one more run."""
        return Usage(
            self.runs + 1, self.cpu + max(attempt.cpu_seconds, _LEAST_CHARGE), self.wall + attempt.wall_seconds
        )


class StoredTrial(NamedTuple):
    """A trial as it is stored. `found_at` is the time of its last improvement."""

    point: Config
    digest: str
    seed: int
    status: Status
    cost: float
    found_at: float
    optimal: bool


class RunHistory:
    """The runs of a study, judged against one version of its solver.

    `tuning` counts that stage's runs of any version, and `whole` this version's answered, uncapped ones by cutoff.
    """

    def __init__(self, store: Store, version: str, offset: float, objective: Objective) -> None:
        self._store = store
        self._version = version
        self.offset = offset
        self._objective = objective
        rows = store.query(
            "SELECT digest, cutoff, MAX(cost) FROM runs "
            "WHERE holds(version, ?) AND status = 'ok' AND stage != ? GROUP BY 1, 2",
            (version, TEST_STAGE),
        )
        narrowest_gap = store.query(
            "SELECT * FROM runs WHERE holds(version, ?) AND gap IS NOT NULL AND stage != ? ORDER BY gap LIMIT 1",
            (version, TEST_STAGE),
        )
        self._has_unsolved_result = any(objective.cost(_measurement(row)) is not None for row in narrowest_gap)
        self._worst: dict[tuple[str, float], float] = {(digest, cutoff): cost for digest, cutoff, cost in rows}
        usage = f"COUNT(*), TOTAL(MAX(cpu_seconds, {_LEAST_CHARGE})), TOTAL(wall_seconds) FROM runs WHERE NOT set_aside"
        self.tuning = Usage(*store.query(f"SELECT {usage} AND stage = 'tuning'")[0])
        rows = store.query(
            f"SELECT cutoff, {usage} AND holds(version, ?) AND status IN ('ok', 'unsolved') AND stage != ? GROUP BY 1",
            (version, TEST_STAGE),
        )
        self.whole = {cutoff: Usage(*rest) for cutoff, *rest in rows}

    @property
    def has_success(self) -> bool:
        """Whether this solver has ever given a result in this study."""
        return bool(self._worst) or self._has_unsolved_result

    def penalty(self, digest: str, cutoff: float) -> float:
        """Return the cost of a failed run, from the worst result on its instance, or else on any instance."""
        if (worst := self._worst.get((digest, cutoff))) is None:
            worst = max(self._worst.values(), default=None)
        return self._objective.penalty(worst, self.offset, cutoff)

    def find(self, key: RunKey, instance: str, cap: float | None = None) -> Run | None:
        """Return the stored run with this key. A capped run is returned only if it ran for at least `cap` seconds."""
        sql = f"SELECT * FROM runs JOIN configs ON configs.id = config_id WHERE {_ANSWERS}"
        rows = self._store.query(sql, (*key, cap))
        return self._to_run(rows[0], instance) if rows else None

    def tuning_costs(self) -> list[float]:
        """The results of this solver's runs in tuning."""
        sql = "SELECT cost FROM runs WHERE holds(version, ?) AND status = 'ok' AND stage = 'tuning'"
        return [cost for (cost,) in self._store.query(sql, (self._version,))]

    def overruns(self, cutoff: float, limit: float) -> tuple[int, float]:
        """How many results at this cutoff took over `limit` seconds on the clock, and the longest time."""
        count, longest = self._store.query(
            "SELECT COUNT(*), MAX(wall_seconds) FROM runs "
            "WHERE holds(version, ?) AND status = 'ok' AND NOT set_aside AND cutoff = ? AND wall_seconds > ?",
            (self._version, cutoff, limit),
        )[0]
        return count, longest or 0.0

    def usage_of(self, configs: Iterable[str], cutoff: float) -> Usage:
        """Return what the whole runs of the configurations with these ids have used."""
        rows = self._store.query(
            "SELECT COUNT(*), TOTAL(cpu_seconds), TOTAL(wall_seconds) FROM runs WHERE status IN ('ok', 'unsolved') "
            "AND cutoff = ? AND holds(version, ?) AND config_id IN (SELECT value FROM json_each(?))",
            (cutoff, self._version, json.dumps(list(configs))),
        )
        return Usage(*rows[0])

    def configs(self) -> list[tuple[Config, str]]:
        """Each configuration as it is stored, with each version that it has run under."""
        rows = self._store.query("SELECT DISTINCT config, version FROM runs JOIN configs ON configs.id = config_id")
        return [(self._store.decode(config), version) for config, version in rows]

    def last_success(self) -> Task | None:
        """The latest run of this solver that gave a result on a current instance."""
        rows = self._store.query(
            "SELECT * FROM runs JOIN configs ON configs.id = config_id JOIN instances USING (digest) "
            "WHERE holds(version, ?) AND (status = 'ok' OR gap < 1) AND current ORDER BY runs.id DESC LIMIT 1",
            (self._version,),
        )
        return self._task_of(rows[0]) if rows else None

    def best_answer(self) -> tuple[Task, Answer] | None:
        """This solver's run with the lowest cost on a current instance, and what that run answered."""
        rows = self._store.query(
            "SELECT * FROM runs JOIN configs ON configs.id = config_id JOIN instances USING (digest) "
            "WHERE holds(version, ?) AND status = 'ok' AND answer IS NOT NULL AND current AND NOT set_aside "
            "ORDER BY cost, runs.id LIMIT 1",
            (self._version,),
        )
        return (self._task_of(rows[0]), Answer(*self._store.decode(rows[0]["answer"]))) if rows else None

    def _task_of(self, row: sqlite3.Row) -> Task:
        key = RunKey(*(row[field] for field in RunKey._fields))
        return Task(key, self._store.decode(row["config"]), row["name"], row["file_name"])

    def record(self, key: RunKey, config: Config, attempt: Attempt, *, attempts: int, stage: str, at: float) -> None:
        """Store a finished run."""
        found_at, cost = attempt.trace[-1] if attempt.trace else (None, None)
        values = {
            **key._asdict(),
            **vars(attempt),
            "trace": json.dumps([(round(seconds, 6), value) for seconds, value in attempt.trace]),
            "cost": attempt.cpu_seconds if attempt.status == "capped" else cost,
            "answer": json.dumps(attempt.answer) if attempt.answer else None,
            "found_at": found_at,
            "attempts": attempts,
            "stage": stage,
            "finished_at": at,
        }
        with self._store.transaction() as db:
            db.execute("INSERT OR IGNORE INTO configs VALUES (?, ?)", (key.config_id, json.dumps(config)))
            marks = ", ".join("?" * len(values))
            db.execute(f"INSERT OR IGNORE INTO runs ({', '.join(values)}) VALUES ({marks})", list(values.values()))
        if stage == "tuning":
            self.tuning = self.tuning.plus(attempt)
        if attempt.status in ("ok", "unsolved") and stage != TEST_STAGE:
            # A new dictionary, as another thread may be going through the old one.
            self.whole = {**self.whole, key.cutoff: self.whole.get(key.cutoff, Usage()).plus(attempt)}
            measurement = Measurement(attempt.status, cost, attempt.gap, attempt.cpu_seconds, key.cutoff)
            if attempt.status == "unsolved" and self._objective.cost(measurement) is not None:
                self._has_unsolved_result = True
        if cost is not None and stage != TEST_STAGE:
            self._worst[key.digest, key.cutoff] = max(cost, self._worst.get((key.digest, key.cutoff), cost))

    def set_aside(self, keys: list[RunKey]) -> None:
        """Keep these runs on record but make them again when asked, because their failure was not their own."""
        with self._store.transaction() as db:
            db.executemany(f"UPDATE runs SET set_aside = 1 WHERE {_HAS_KEY}", keys)

    def set_aside_incomplete_runs(self) -> int:
        """Set aside the unsolved runs that the objective cannot judge, and return how many were in use.

        Runs that another objective has set aside return to use, unless they have been made again since.
        """
        rows = self._store.query("SELECT * FROM runs WHERE status = 'unsolved' AND holds(version, ?)", (self._version,))
        changes = []
        for row in rows:
            is_incomplete = not self._objective.can_judge(_measurement(row))
            if is_incomplete != bool(row["set_aside"]):
                changes.append((is_incomplete, row["id"]))
        with self._store.transaction() as db:
            db.executemany("UPDATE OR IGNORE runs SET set_aside = ? WHERE id = ?", changes)
        return sum(is_incomplete for is_incomplete, _ in changes)

    def log_trial(self, request: RunRequest, key: RunKey) -> None:
        """Note that the request's search, if any, has seen this run, so that a restart can replay it in order."""
        if request.search is None:
            return
        with self._store.transaction() as db:
            db.execute(
                f"INSERT OR IGNORE INTO trials (search, run, point) SELECT ?, id, ? FROM runs WHERE {_ANSWERS}",
                (request.search, json.dumps(dict(request.config)), *key, request.cap),
            )

    def trials(self, search: str) -> list[StoredTrial]:
        """What a search has seen, oldest first."""
        rows = self._store.query(
            "SELECT point, digest, seed, cutoff, status, cost, gap, cpu_seconds, found_at, optimal FROM trials "
            "JOIN runs ON runs.id = run WHERE search = ? AND NOT set_aside ORDER BY trials.id",
            (search,),
        )
        points = {text: self._store.decode(text) for text in {row["point"] for row in rows}}
        return [
            StoredTrial(
                points[r["point"]],
                r["digest"],
                r["seed"],
                r["status"],
                self._cost(r),
                r["found_at"] or 0.0,
                bool(r["optimal"]),
            )
            for r in rows
        ]

    def table(self, cutoffs: Collection[float], *, everything: bool) -> pd.DataFrame:
        """The runs that hold for this solver, these instances and any `cutoffs`; or all, with a column `current`."""
        import pandas as pd

        # Later rows win, so content that is current again goes by its current name.
        instances = {r["digest"]: r for r in self._store.query("SELECT * FROM instances ORDER BY current, id")}
        records = []
        for row in self._store.query("SELECT * FROM runs JOIN configs ON configs.id = config_id ORDER BY runs.id"):
            instance = instances[row["digest"]]
            in_force = instance["current"] and not row["set_aside"] and holds(row["version"], self._version)
            current = bool(in_force and (not cutoffs or row["cutoff"] in cutoffs))
            if current or everything:
                run = vars(self._to_run(row, instance["name"]))
                records.append({**run, "origin": instance["origin"], "version": row["version"], "current": current})
        columns = [field.name for field in fields(Run)] + ["version"]
        if everything:
            columns.append("current")
        columns.insert(columns.index("instance") + 1, "origin")
        numbers = dict.fromkeys(
            ["cutoff", "cost", "bound", "gap", "cpu_seconds", "wall_seconds", "finished_at"], "float64"
        )
        return pd.DataFrame(records, columns=columns).astype({**numbers, "seed": "int64", "optimal": "bool"})

    def counts(self, cutoffs: Collection[float]) -> list[tuple[bool, str, str, int]]:
        """The number of runs for each (is current, status, reason), most frequent first, without loading traces."""
        in_force = ", ".join("?" * len(cutoffs)) or "cutoff"
        rows = self._store.query(
            f"SELECT NOT set_aside AND holds(version, ?) AND cutoff IN ({in_force}) "
            "AND digest IN (SELECT digest FROM instances WHERE current), status, reason, COUNT(*) "
            "FROM runs WHERE stage != ? GROUP BY 1, 2, 3 ORDER BY 4 DESC, 2, 3",
            (self._version, *cutoffs, TEST_STAGE),
        )
        return [(bool(current), status, reason, count) for current, status, reason, count in rows]

    def _cost(self, row: sqlite3.Row) -> float:
        cost = self._objective.cost(_measurement(row))
        return self.penalty(row["digest"], row["cutoff"]) if cost is None else cost

    def _to_run(self, row: sqlite3.Row, instance: str) -> Run:
        as_stored = ["config_id", "seed", "cutoff", "status", "bound", "gap", "reason", "attempts", "stage"]
        as_stored += ["cpu_seconds", "wall_seconds", "finished_at"]
        cost = self._cost(row)
        trace = [(seconds, value) for seconds, value in self._store.decode(row["trace"])]
        if trace:  # Objectives that share their runs differ in what they make of the stored value.
            trace[-1] = (trace[-1][0], cost)
        return Run(
            config=self._store.decode(row["config"]),
            instance=instance,
            cost=cost,
            trace=tuple(trace),
            optimal=bool(row["optimal"]),
            answer=row["answer"] and self._store.decode(row["answer"])[0],
            **{column: row[column] for column in as_stored},
        )


def _measurement(row: sqlite3.Row) -> Measurement:
    return Measurement(row["status"], row["cost"], row["gap"], row["cpu_seconds"], row["cutoff"])
