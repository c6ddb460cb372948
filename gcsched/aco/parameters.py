"""The colony's parameters. The defaults are Table 2's configuration 1."""

from dataclasses import dataclass

from gcsched.errors import InputError
from gcsched.support.parameters import Parameters, choice, number

STRUCTURES = ("jobs", "position", "time")


@dataclass(frozen=True)
class AcoParameters(Parameters):
    alpha: float = number(10.0, 0, 1000)
    beta: float = number(10.0, 0, 1000)
    n_ants: int = number(50, 1, 10**6)
    rho: float = number(0.25, 0, 1)
    tau_min: float = number(0.1, 1e-12, 1e12)
    tau_max: float = number(1.0, 1e-12, 1e12)
    structure: str = choice("time", STRUCTURES)
    step_size: float = number(60.0, 0.001, 1e10)
    std_dev: float = number(1.0, 0.001, 100)
    q_ls: float = number(0.5, 0, 1)
    d_ls: float = number(100.0, 0, 10**6)
    # Beyond the paper; each default is the paper's behaviour.
    release_weight: float = number(0.0, 0, 1000)
    local_search: str = choice("tabu", ("tabu", "search"))
    update: str = choice("mmas", ("mmas", "population"))
    population: int = number(5, 1, 100)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha > 0 and self.tau_min > self.tau_max:
            raise InputError(f"tau_min ({self.tau_min:g}) must not be above tau_max ({self.tau_max:g})")

    def unused(self) -> set[str]:
        rules = {
            "rho tau_min tau_max structure update": self.alpha == 0,
            "step_size std_dev": self.alpha == 0 or self.structure != "time",
            "population update": self.alpha == 0 or self.update == "mmas",
            "rho": self.update == "population",
            "d_ls": self.q_ls == 0,
            "local_search": self.q_ls == 0 or self.local_search == "tabu",
            "release_weight": self.release_weight == 0,
        }
        return {name for names, applies in rules.items() if applies for name in names.split()}

    def helpers(self) -> tuple[str, ...]:
        return ("search",) if self.q_ls > 0 and self.local_search == "search" else ()


@dataclass(frozen=True)
class CoarseParameters(Parameters):
    """The colony whose ants plan chunks. Its defaults are tuned as docs/benchmarks.md describes."""

    alpha: float = number(1.0, 0, 10)
    """The weight of the trails."""
    beta: float = number(3.0, 0, 100)
    """How much an ant dislikes putting a chunk off."""
    n_ants: int = number(20, 1, 10**4)
    rho: float = number(0.3, 0, 1)
    weakest_trail: float = number(1e-4, 1e-9, 1)
    """The strongest is 1."""
    cycles: int = number(10, 1, 10**4)
    """Each ends with an anneal of its best ant."""
    colony_share: float = number(0.45, 0.01, 0.99)
    """The share of the time that the cycles get; the search then finishes their best plan."""

    def unused(self) -> set[str]:
        return {"rho", "weakest_trail"} if self.alpha == 0 else set()

    def helpers(self) -> tuple[str, ...]:
        return ("search",)
