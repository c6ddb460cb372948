import json
import shutil

import pytest

import gcsched
from gcsched.config import FILE_HEADER, NAMED, resolve, version_of
from gcsched.formats.instance_json import instance_to_dict
from gcsched.formats.schedule_json import schedule_to_dict
from tests.seeded import RUNS, fingerprint
from tests.support import DATA

VERSIONS = DATA / "versions"
REFUSED = VERSIONS / "version-1-refused"


@pytest.mark.parametrize(("configs", "iterations"), RUNS, ids=["colony", "search", "hybrid", "coarse"])
def test_seeded_runs_change_only_with_their_algorithms_version(configs, iterations):
    (version,) = {version_of(resolve(config)[1]) for config in configs}
    assert fingerprint(configs, iterations) == json.loads((DATA / "seeded-runs.json").read_text()).get(version), (
        "Results changed. Raise the version in gcsched/algorithms.py, then store what `python -m tests.seeded` prints."
    )


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_what_a_release_wrote_opens_whole(release):
    """Each folder holds the output of that release's `init`, `convert`, `solve` and, if it had one, `replan`."""
    folder = VERSIONS / release
    day = gcsched.read(folder / "day.json")
    assert gcsched.read(folder / "jobs.csv").digest == day.digest == (folder / "digest.txt").read_text().strip()
    for path in folder.glob("*plan.json"):
        plan, stored = gcsched.read_schedule(path), json.loads(path.read_text())
        assert gcsched.violations(day, plan) == []
        assert schedule_to_dict(plan) | {"version": 0} == stored | {"version": 0}
        assert gcsched.violations(day, gcsched.replan(day, plan, "08:20", iterations=1).schedule) == []


def test_files_that_0_2_0_called_version_1_open():
    day, plan = gcsched.read(REFUSED / "day.json"), gcsched.read_schedule(REFUSED / "plan.json")
    assert [instance_to_dict(each)["version"] for each in (day, gcsched.read(REFUSED / "dated.json"))] == [1, 2]
    assert gcsched.violations(day, plan) == []
    assert gcsched.read(REFUSED / "jobs.csv", shop=REFUSED / "hours.toml").machines[0].available_from == 6 * 3600
    assert resolve(REFUSED / "incumbent.json")[0] == "incumbent"


@pytest.mark.parametrize("name", ["table2-1", "cpsat", "default", "colony"])
@pytest.mark.parametrize("header", [FILE_HEADER, FILE_HEADER | {"version": 1}])
def test_a_configuration_is_read_under_each_version(tmp_path, name, header):
    (path := tmp_path / "c.json").write_text(json.dumps(header | {"config": NAMED[name]}))
    assert resolve(path)[1] == NAMED[name]


def test_a_configuration_tuned_for_an_older_algorithm_gets_a_warning(tmp_path, caplog):
    resolve(old := shutil.copy(VERSIONS / "old-config-meaning" / "incumbent.json", tmp_path))
    assert f"{old}: it was tuned on search-1, and its temperatures were not divided" in caplog.text
    for name, tuned_on, warns in (
        ("default", "aco-1+search-2", True),
        ("default", version_of(NAMED["default"]), False),
        ("table2-1", "aco-1+search-1", False),
    ):
        caplog.clear()
        (path := tmp_path / "c.json").write_text(json.dumps({"config": NAMED[name], "solver_version": tuned_on}))
        resolve(path)
        assert ("tune it again" in caplog.text) == warns
