"""The report in a real browser. `open_page` fails a test on any console error or network request."""

import random

from experiments.report.cross_validation import cross_validate_scenario
from portfolio import read_tables
from tests.browser import check_report, chromium

MARKUP = "<b>quick</b>"


def test_the_report_of_a_cost_table_opens_cleanly_and_shows_names_as_text(tmp_path):
    rng = random.Random(0)
    sizes = {f"day{k}": rng.random() for k in range(40)}
    costs = [f"{day},{1 + 9 * size},{10 - 9 * size}" for day, size in sizes.items()]
    (tmp_path / "costs.csv").write_text("\n".join([f"instance,{MARKUP},thorough", *costs]))
    (tmp_path / "features.csv").write_text("\n".join(["instance,size", *(f"{d},{s}" for d, s in sizes.items())]))
    with chromium() as browser:
        scenario = read_tables(tmp_path / "costs.csv", tmp_path / "features.csv")
        outcome = cross_validate_scenario(scenario, tmp_path / "report", folds=2, selector="neighbours", workers=1)
        assert MARKUP in check_report(browser, outcome.report)
