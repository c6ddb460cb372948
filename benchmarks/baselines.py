"""The baselines, the independent checker and the data of a `shared` folder, which is not part of the project."""

import csv
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from gcsched.errors import InputError, RunError, list_faults
from gcsched.formats.schedule_json import schedule_to_dict
from gcsched.model.schedule import Schedule


class Baselines:
    def __init__(self, shared: Path) -> None:
        if not (shared / "tools" / "check_schedule.py").is_file():
            raise InputError(f"{shared}: there is no tools/check_schedule.py; give the baselines' folder with --shared")
        self._data = shared / "data"
        sys.path.append(str(shared.resolve() / "tools"))
        self._checker, self._aco, self._annealer = map(import_module, ("check_schedule", "plain_aco", "order_annealer"))

    def bench_days(self) -> list[Path]:
        return [self._data / "retail" / name for name in (self._data / "bench.txt").read_text().split()]

    def shop_days(self, folder: Path) -> list[Path]:
        """Write the shop set, and return its bench days."""
        import_module("shop_kinds").write_all(folder, self._data / "retail")
        return sorted((folder / "bench").iterdir())

    def optima(self) -> dict[str, dict[Path, float]]:
        """The instances with a proven optimum, by set."""
        sets: dict[str, dict[Path, float]] = {}
        for folder, suffix in (("cases", ".json"), ("optima", ".json.gz")):
            for row in csv.DictReader((self._data / f"{folder}.csv").read_text().splitlines()):
                path = self._data / folder / (row["instance"] + suffix)
                sets.setdefault(row.get("set", folder), {})[path] = float(row["optimum"])
        return sets

    def best_known(self) -> dict[str, dict[Path, float]]:
        """The large published instances, by set."""
        sets: dict[str, dict[Path, float]] = {}
        for row in csv.DictReader((self._data / "literature.csv").read_text().splitlines()):
            path = self._data / "literature" / f"{row['instance']}.json.gz"
            sets.setdefault(row["set"], {})[path] = float(row["best_known"])
        return sets

    def checked(self, path: Path, schedule: Schedule) -> float:
        """The tardiness that the independent checker finds; an error if it refuses the schedule."""
        return self._check(path, schedule_to_dict(schedule))

    def plain_aco(self, path: Path, seconds: float, q_ls: float) -> tuple[float, float]:
        """Its tardiness and its ants a second."""
        data = self._checker.read_json(path)
        day = self._aco.to_arrays(data)
        found = self._aco.solve(day, seconds, 0, q_ls)
        return self._check(path, self._aco.to_schedule(data, day, *found["best"][1:])), found["ants_per_second"]

    def order_annealer(self, path: Path, seconds: float) -> float:
        data = self._checker.read_json(path)
        day = self._aco.to_arrays(data)
        return self._check(path, self._aco.to_schedule(data, day, *self._annealer.solve(day, seconds, 0)))

    def _check(self, path: Path, schedule: dict[str, Any]) -> float:
        tardiness, faults = self._checker.check(self._checker.read_json(path), schedule)
        if faults:
            raise RunError(list_faults(f"the checker refuses a schedule for {path}", faults))
        return float(tardiness)
