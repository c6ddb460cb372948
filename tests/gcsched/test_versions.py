import json

import pytest

from gcsched.config import resolve, version_of
from tests.seeded import RUNS, fingerprint
from tests.support import DATA


@pytest.mark.parametrize(("configs", "iterations"), RUNS, ids=["colony", "search", "hybrid", "coarse"])
def test_seeded_runs_change_only_with_their_algorithms_version(configs, iterations):
    (version,) = {version_of(resolve(config)[1]) for config in configs}
    assert fingerprint(configs, iterations) == json.loads((DATA / "seeded-runs.json").read_text()).get(version), (
        "Results changed. Raise the version in gcsched/algorithms.py, then store what `python -m tests.seeded` prints."
    )
