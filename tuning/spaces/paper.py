"""The paper's space."""

from ConfigSpace import Categorical, ConfigurationSpace, EqualsCondition, InCondition

from gcsched.config import NAMED


def paper_space() -> ConfigurationSpace:
    """Table 1, with a parameter active only where it has an effect. The default is Table 2's first row."""
    default = NAMED["table2-1"]
    sequences: dict[str, list[float]] = {
        "alpha": [0.0, 1.0, 3.0, 5.0, 10.0],
        "beta": [1.0, 5.0, 10.0, 15.0],
        "n_ants": [10, 30, 50],
        "rho": [0.02, 0.1, 0.25, 0.5, 0.9],
        "tau_min": [0.01, 0.1, 1.0],
        "tau_max": [1.0, 3.0, 5.0],
        "step_size": [10.0, 60.0, 300.0],
        "std_dev": [1.0, 5.0, 10.0],
        "q_ls": [0.0, 0.1, 0.5, 1.0],
        "d_ls": [0.1, 1.0, 10.0, 100.0],
    }
    space = ConfigurationSpace(name="paper")
    for name, values in sequences.items():
        position = values.index(default[name]) if name in default else len(values) // 2
        space.add(Categorical(name, values, default=values[position], ordered=True))
    space.add(Categorical("structure", ["jobs", "position", "time"], default=default["structure"]))
    # NotEqualsCondition would hold for an inactive parent, so the values that switch a child on are listed.
    for name in ("rho", "tau_min", "tau_max", "structure"):
        space.add(InCondition(space[name], space["alpha"], sequences["alpha"][1:]))
    for name in ("step_size", "std_dev"):
        space.add(EqualsCondition(space[name], space["structure"], "time"))
    space.add(InCondition(space["d_ls"], space["q_ls"], sequences["q_ls"][1:]))
    return space
