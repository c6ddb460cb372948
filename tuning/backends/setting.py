"""A ready-made solver with its options, in the forms that a user takes away."""

from pathlib import Path
from typing import NamedTuple

from gcsched.config import Config
from gcsched.support.files import write_atomic
from tuning.backends import BACKENDS
from tuning.backends.backend import Backend


class SolverSetting(NamedTuple):
    """`config` has the options that differ from the solver's defaults, under its own names."""

    solver: str
    config: Config
    threads: int = 1

    @property
    def backend(self) -> Backend:
        return BACKENDS[self.solver]

    @property
    def options(self) -> Config:
        """All that a run sets, but for its seed and its limit."""
        return self.backend.fixed_options(self.threads) | self.config

    def entry(self) -> dict[str, object]:
        """As a study's JSON files have it."""
        return {"solver": self.solver, "config": self.config}

    def export(self, stem: Path, example: str) -> list[Path]:
        """Write the solver's options file, and the lines of Python that solve the file `example`."""
        paths = [stem.with_name(f"{stem.name}{suffix}") for suffix in (self.backend.options_suffix, ".py")]
        write_atomic(paths[0], self.backend.options_text(self.options))
        write_atomic(paths[1], "\n".join([*self.backend.python_lines(self.options, example), ""]))
        return paths
