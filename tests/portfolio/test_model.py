import hashlib
import io
import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from features import extraction
from features.sets import FEATURE_SETS
from gcsched.errors import InputError
from portfolio import Scenario, load_model, pick_member, train_model
from portfolio.selectors.registry import SELECTOR_NAMES
from tests.support import DATA, random_instance

STORED = DATA / "model-v1"


def days(*, rule=True):
    """`quick` wins above 2,000 jobs, or never."""
    random = np.random.default_rng(0)
    features = np.column_stack([random.uniform(500, 3500, 40), random.random(40)])
    costs = np.where((features[:, [0]] > 2000) & rule, [[0.5, 0.0, 0.9]], [[0.0, 0.9, 0.8]])
    return Scenario(
        name="days",
        instances=[f"day{row}" for row in range(40)],
        algorithms=["thorough", "quick", "poor"],
        runs=costs,
        features=features,
        feature_names=["jobs", "noise"],
    )


@pytest.mark.parametrize("selector", SELECTOR_NAMES)
def test_a_loaded_model_makes_the_same_choices_for_the_same_reasons(selector, tmp_path):
    model = train_model(days(), size=2, selector=selector, metadata={"cutoff": 2.5})
    model.save(tmp_path)
    loaded = load_model(tmp_path)
    assert (loaded.members, loaded.metadata) == (("thorough", "quick"), {"cutoff": 2.5})
    for jobs, member in ((900, "thorough"), (3200, "quick")):
        choice = loaded.choose({"jobs": jobs, "noise": 0.5, "unused": 1})
        assert choice == model.choose({"jobs": jobs, "noise": 0.5})
        assert (choice.member, choice.warnings) == (member, ())
        assert f"because jobs is {jobs:,}" in choice.reasons[0]


def test_the_stored_format_opens_without_scikit_learn():
    script = (
        "import sys, portfolio; print(portfolio.load_model(sys.argv[1]).choose({'jobs': 3200, 'noise': 0}).member,"
        "'sklearn' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script, STORED], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["quick", "False"]


@pytest.mark.parametrize(
    ("jobs", "warning"), [(35_000, "jobs is 35,000 (trained on"), (12, "jobs is 12"), (np.nan, "lacks features")]
)
def test_an_unfamiliar_instance_gets_a_warning(jobs, warning):
    assert warning in load_model(STORED).choose({"jobs": jobs, "noise": 0.5}).warnings[0]


def test_a_feature_that_is_not_given_is_named():
    with pytest.raises(InputError, match="'noise'"):
        load_model(STORED).choose({"jobs": 1000})


def test_text_for_a_number_is_named():
    with pytest.raises(InputError, match="'jobs' should be a number, not 'many'"):
        load_model(STORED).choose({"jobs": "many", "noise": 0})


def test_new_columns_in_any_order_do_not_change_a_choice():
    model = load_model(STORED)
    for jobs in (900, 3200, 35_000):
        wider = pd.Series({"site": "north", "noise": 0.5, "depth": np.nan, "jobs": jobs, "n": 1e9})
        assert model.choose(wider) == model.choose({"jobs": jobs, "noise": 0.5})


@pytest.mark.parametrize("released", [False, True])
def test_a_stored_model_picks_as_before_when_the_extractor_gains_features(released, request, monkeypatch):
    folder = request.getfixturevalue("shared") / "data/released/study/model" if released else DATA / "study-model-v1"
    instances = [random_instance(seed, jobs=40) for seed in range(6)]
    before = [pick_member(day, folder) for day in instances]
    structure = extraction.order_features

    def gained(day):
        return {"aisles": 1e9, **dict(reversed(structure(day).items()))}

    monkeypatch.setattr(extraction, "order_features", gained)
    measure = extraction.measure_groups
    weather = {"weather": extraction.Measured({"rain": 3.0}, 0.0)}
    monkeypatch.setattr("features.extraction.measure_groups", lambda day, **options: weather | measure(day, **options))
    monkeypatch.setitem(FEATURE_SETS, "standard", ("weather", *FEATURE_SETS["standard"]))
    after = [pick_member(day, folder) for day in instances]
    assert [replace(pick, time_limit=0) for pick in after] == [replace(pick, time_limit=0) for pick in before]


def test_a_model_that_fell_back_says_so_and_replaces_the_earlier_one(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "model")
    train_model(days(rule=False)).save(folder)
    model = load_model(folder)
    assert len(list(folder.iterdir())) == 2
    assert not model.uses_features
    assert model.choose({}).member == "thorough"
    assert "no clear gain" in model.choose({}).reasons[0]
    assert model.choose({"jobs": 35_000, "noise": 0.5}).warnings


def edit_header(folder, **changes):
    path = folder / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def edit_array(folder, name, change):
    with np.load(next(folder.glob("*.npz"))) as stored:
        arrays = dict(stored)
    packed = io.BytesIO()
    np.savez(packed, **arrays | {name: change(arrays[name])})
    digest = hashlib.sha256(packed.getvalue()).hexdigest()
    (folder / f"arrays-{digest[:12]}.npz").write_bytes(packed.getvalue())
    edit_header(folder, arrays_sha256=digest)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "model.json").unlink(), "no model.json"),
        (lambda folder: next(folder.glob("*.npz")).unlink(), "npz: cannot be read"),
        (lambda folder: next(folder.glob("*.npz")).write_bytes(b"PK"), "checksum"),
        (lambda folder: edit_header(folder, version=4), "version 4 is newer"),
        (lambda folder: edit_header(folder, members="abc"), "damaged.*members"),
        (lambda folder: edit_header(folder, members=["one"]), "do not fit"),
        (lambda folder: edit_header(folder, rule="oracle"), "no rule of kind"),
        (lambda folder: edit_array(folder, "rule_left", np.zeros_like), "does not come after"),
        (lambda folder: edit_array(folder, "rule_feature", lambda array: array + 9), "tests a feature"),
        (lambda folder: edit_array(folder, "costs", lambda array: array.astype(object)), "allow_pickle"),
    ],
)
def test_a_damaged_model_is_refused(damage, message, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "model")
    damage(folder)
    with pytest.raises(InputError, match=message):
        load_model(folder)
