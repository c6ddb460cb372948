import json
import math
import os
import subprocess
import sys
from statistics import fmean

import numpy as np
import pytest
from ConfigSpace import ConfigurationSpace

from benchmarks.tuner import DAYS, Synthetic, random_search, smac_search
from tests.support import ROOT
from tuning.smac.adapter import Smac
from tuning.smac.parts import ClimbingMaximizer, Point
from tuning.spaces.paper import paper_space

FEATURES = {day: [position] for position, day in enumerate(DAYS)}


def drive(smac, trials):
    target, history = Synthetic(), []
    for _ in range(trials):
        request = smac.ask(cutoff=1)
        trial = (request.config, request.instance, request.seed)
        history.append((trial, math.log(target.run(*trial, 1))))
        smac.tell(*trial, history[-1][1])
    return history


def test_the_model_guided_search_beats_random_search():
    targets = [Synthetic(seed) for seed in range(3)]
    ours = fmean(target.quality(smac_search(target, 150, 0)) for target in targets)
    for days in (1, 10):
        assert ours < fmean(target.quality(random_search(target, 150, 0, days=days)) for target in targets)


def test_a_replay_through_json_keeps_the_incumbent_and_repeats_no_trial():
    first, second = Smac(paper_space(), FEATURES), Smac(paper_space(), FEATURES)
    history = drive(first, 100)
    for trial, score in json.loads(json.dumps(history)):
        second.tell(*trial, score)
    assert second.incumbent == first.incumbent
    trials = [json.dumps(trial) for trial, _ in history + drive(second, 40)]
    assert len(set(trials)) == len(trials)


def test_equal_configurations_are_one_whatever_their_types():
    space = ConfigurationSpace({"x": (0, 9)})
    assert len({Point(space, {"x": np.int64(5)}), Point(space, {"x": 5})}) == 1


def test_the_maximizer_moves_points_that_have_inactive_parameters():
    space = paper_space()
    beta, ants, alpha = (space.index_of[name] for name in ("beta", "n_ants", "alpha"))

    class Slope:
        """Rewards only a point with no trails, and then the further it has moved."""

        def __init__(self):
            self.model = self

        def predict_marginalized(self, rows):
            return np.zeros(len(rows)), None

        def _compute(self, rows):
            return np.where(rows[:, alpha] == 0, rows[:, beta] + rows[:, ants], -1.0)

    maximizer = ClimbingMaximizer(space, seed=0)
    maximizer.acquisition_function = Slope()
    start = Point(space, {"alpha": 0.0, "beta": 1.0, "n_ants": 10, "q_ls": 0.0})
    ends = [dict(config) for _, config in maximizer._maximize([start], 1)]
    assert sum(end["alpha"] == 0 and end["beta"] + end["n_ants"] >= 60 for end in ends) == len(ends) == 6


def test_many_features_do_not_crash_the_model():
    features = dict(zip(DAYS, np.random.default_rng(0).random((10, 30)).tolist(), strict=True))
    assert len(drive(Smac(paper_space(), features), 40)) == 40


def test_a_small_space_ends_cleanly_with_its_best():
    smac = Smac(ConfigurationSpace({"x": [3, 1, 2]}), {"day": [0]})
    while (request := smac.ask(cutoff=1)) is not None:
        smac.tell(request.config, request.instance, request.seed, request.config["x"])
    assert smac.ask(cutoff=1) is None
    assert smac.incumbent == {"x": 1}


def test_an_infinite_score_is_refused():
    smac = Smac(paper_space(), FEATURES)
    with pytest.raises(ValueError, match="finite"):
        smac.tell(smac.ask(cutoff=1).config, DAYS[0], 0, math.inf)


def test_the_search_does_not_depend_on_the_hash_seed_and_leaves_no_files(tmp_path):
    program = "from benchmarks.tuner import *; import json; print(json.dumps(smac_search(Synthetic(), 100, 1)))"
    environment = {**os.environ, "PYTHONHASHSEED": "12345", "PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=tmp_path)
    assert json.loads(printed) == smac_search(Synthetic(), 100, 1)
    assert not list(tmp_path.iterdir())
