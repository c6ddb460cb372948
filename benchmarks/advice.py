"""A finished study on new days: its model, and following its verdict, beside the default and a release."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from benchmarks.contest import Contest, Entrant
from benchmarks.shops import Shops
from gcsched import Schedule, read
from gcsched.config import NAMED
from gcsched.support.files import read_json
from portfolio import pick_member
from portfolio.data.scenario import DEFAULT
from portfolio.pick import open_for_days
from tuning.study.study import Study

_MODEL = "model"


class ModelContest(Contest):
    """Its entrant "model" runs what a study's model picks for each day. A pick of the default shares its runs."""

    def __init__(self, study: Path, check: Callable[[Path, Schedule], float], seeds: int, parallel: int) -> None:
        super().__init__(check, seeds, parallel)
        self._study = study
        self._picks: dict[tuple[Entrant, Path], Entrant] = {}

    def run(
        self, contenders: Iterable[Entrant], days: Iterable[Path], optima: Mapping[Path, float] | None = None
    ) -> None:
        contenders, days, by_pick = list(contenders), list(days), defaultdict(list)
        super().run([entrant for entrant in contenders if entrant.config != _MODEL], days, optima)
        for entrant in (entrant for entrant in contenders if entrant.config == _MODEL):
            for day in days:
                pick = pick_member(read(day), self._study, time_limit=entrant.seconds)
                config = DEFAULT if pick.config == NAMED[DEFAULT] else json.dumps(pick.config)
                self._picks[entrant, day] = entrant._replace(config=config, seconds=pick.time_limit)
                by_pick[self._picks[entrant, day]].append(day)
        for picked, own in by_pick.items():
            super().run([picked], own, optima)

    def tardiness(self, entrant: Entrant, day: Path) -> list[float]:
        return super().tardiness(self._picks.get((entrant, day), entrant), day)


class Advice(Shops):
    """Without `seconds`, runs take the study's cutoff."""

    def __init__(
        self, contest: ModelContest, study: Path, days: Sequence[Path], retail: Sequence[Path], seconds: float | None
    ) -> None:
        super().__init__(contest, days, retail, seconds or open_for_days(study)[1].cutoff)
        self._study = study

    def model(self, release: str | None) -> None:
        """The model and the verdict's advice, against the default and any release."""
        verdict, days = read_json(self._study / "report" / "summary.json")["verdict"], [*self._days, *self._retail]
        default, model = Entrant(self._seconds), Entrant(self._seconds, _MODEL)
        advised = default if verdict.get("advice") == DEFAULT else model
        columns = {"model ÷ default": (model, default), "verdict ÷ default": (advised, default)}
        if release:
            old = default._replace(python=release)
            columns |= {"model ÷ release": (model, old), "default ÷ release": (default, old)}
        print(f"{verdict['headline']} Runs of {self._seconds:g} s:\n")
        self._table(columns, days)
        with Study.read(self._study) as study:
            known = {entry.origin for entry in study.instances()}
        if seen := sum(read(day).origin in known for day in days):
            print(f"\n{seen} of these {len(days)} days share an origin with a day of the study.")
