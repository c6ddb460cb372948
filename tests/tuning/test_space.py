from itertools import pairwise

import numpy as np
import pytest
from ConfigSpace import ConfigurationSpace, ForbiddenEqualsClause, InCondition, OrdinalHyperparameter

from gcsched.config import NAMED, canonical
from gcsched.errors import InputError
from tuning.runs import plain
from tuning.smac.adapter import Surrogate
from tuning.spaces.files import listed_values, read_space, space_from_json, space_to_json
from tuning.spaces.paper import paper_space
from tuning.spaces.vectors import VectorSpace
from tuning.targets.scheduler_solver import SchedulerSolver
from tuning.tuner.ablation import ablation_steps

TABLE_1 = {
    "alpha": [0, 1, 3, 5, 10],
    "beta": [1, 5, 10, 15],
    "n_ants": [10, 30, 50],
    "rho": [0.02, 0.1, 0.25, 0.5, 0.9],
    "tau_min": [0.01, 0.1, 1],
    "tau_max": [1, 3, 5],
    "structure": ["jobs", "position", "time"],
    "step_size": [10, 60, 300],
    "std_dev": [1, 5, 10],
    "q_ls": [0, 0.1, 0.5, 1],
    "d_ls": [0.1, 1, 10, 100],
}


def test_the_paper_space_is_table_1():
    assert {name: listed_values(parameter) for name, parameter in paper_space().items()} == TABLE_1


def test_the_default_is_the_first_row_of_table_2():
    assert canonical(plain(dict(paper_space().get_default_configuration()))) == canonical(NAMED["table2-1"])


def test_parameters_are_active_only_where_they_have_an_effect():
    space = space_from_json(space_to_json(paper_space()))
    space.seed(0)
    for config in (plain(dict(sample)) for sample in space.sample_configuration(300)):
        expected = {"alpha", "beta", "n_ants", "q_ls"}
        expected |= {"rho", "tau_min", "tau_max", "structure"} if config["alpha"] > 0 else set()
        expected |= {"step_size", "std_dev"} if config.get("structure") == "time" else set()
        expected |= {"d_ls"} if config["q_ls"] > 0 else set()
        assert set(config) == expected
        assert config.items() <= canonical(config).items()


def test_neighbours_respect_conditions_and_a_forbidden_conditional_ordinal():
    parent, child = OrdinalHyperparameter("parent", [1, 2, 3]), OrdinalHyperparameter("child", [10, 20, 30])
    space = ConfigurationSpace()
    space.add(parent, child, InCondition(child, parent, [2, 3]), ForbiddenEqualsClause(child, 30))
    vectors = VectorSpace(space, seed=0)
    rows = vectors.deactivate(vectors.neighbours(vectors.sample(50), each=2).reshape(-1, 2))
    found = {tuple(row) for row in np.nan_to_num(rows[vectors.allowed(rows)], nan=-1)}
    assert found == {(0, -1), (1, 0), (1, 1), (2, 0), (2, 1)}


def test_a_space_reads_from_json_yaml_and_pcs(tmp_path):
    paper_space().to_json(tmp_path / "space.json")
    paper_space().to_yaml(tmp_path / "space.yaml")
    (tmp_path / "space.pcs").write_text("x integer [1, 9] [3]\nmode categorical {a, b} [a]\nx | mode == b\n")
    assert read_space(tmp_path / "space.json") == read_space(tmp_path / "space.yaml") == paper_space()
    assert set(read_space(tmp_path / "space.pcs")) == {"x", "mode"}


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"hyperparameters": [{"type": "nonsense"}]}'])
def test_a_bad_space_file_is_named(tmp_path, text):
    (tmp_path / "space.json").write_text(text)
    with pytest.raises(InputError, match=r"space\.json"):
        read_space(tmp_path / "space.json")


def test_an_unknown_space_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'paper'"):
        SchedulerSolver().space("papre")


def test_an_ablation_path_through_the_extended_space_holds_only_valid_configurations():
    space = space_from_json(space_to_json(SchedulerSolver().space("extended")))
    space.seed(0)
    points = [plain(dict(sample)) for sample in space.sample_configuration(20)]
    surrogate = Surrogate(space, {"day": [0]}, [(point, "day", rank) for rank, point in enumerate(points)])
    for start, end in pairwise(points):
        steps = ablation_steps(space, surrogate, start, end)
        assert (steps[0]["point"], steps[-1]["point"]) == (start, end)
        for before, after in pairwise(steps):
            assert after["point"][after["parameter"]] != before["point"][after["parameter"]]
            assert canonical(after["point"])
