"""A finished study on new days: its model, and following its verdict, beside the default and a release."""

import json
from functools import cache
from pathlib import Path

from benchmarks.shop_comparison import ShopComparison
from benchmarks.solver_runs import Candidate, Policy
from gcsched import read
from gcsched.config import NAMED
from gcsched.support.files import read_json
from portfolio import pick_member
from portfolio.data.scenario import DEFAULT
from portfolio.pick import open_for_days
from tuning.study.study import Study


def model_quality(shops: ShopComparison, study: Path, seconds: float | None, release: str | None) -> None:
    """Without `seconds`, runs take the study's cutoff. A pick of the default shares the default's runs."""
    default = Candidate(seconds or open_for_days(study)[1].cutoff)

    @cache
    def model(day: Path) -> Candidate:
        pick = pick_member(read(day), study, time_limit=default.seconds)
        return Candidate(pick.time_limit, DEFAULT if pick.config == NAMED[DEFAULT] else json.dumps(pick.config))

    verdict, days = read_json(study / "report" / "summary.json")["verdict"], shops.all_days
    columns: dict[str, tuple[Policy, Policy]] = {"model ÷ default": (model, default)}
    columns["verdict ÷ default"] = (default if verdict.get("advice") == DEFAULT else model, default)
    if release:
        old = default._replace(python=release)
        columns |= {"model ÷ release": (model, old), "default ÷ release": (default, old)}
    print(f"{verdict['headline']} Runs of {default.seconds:g} s:\n")
    shops.table(columns, days)
    with Study.read(study) as opened:
        known = {entry.origin for entry in opened.instances()}
    if seen := sum(read(day).origin in known for day in days):
        print(f"\n{seen} of these {len(days)} days share an origin with a day of the study.")
