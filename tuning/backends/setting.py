"""A ready-made solver with its options, in the forms that a user takes away."""

from pathlib import Path
from typing import NamedTuple

from gcsched.config import Config
from gcsched.errors import InputError
from gcsched.support.files import write_atomic
from tuning.backends import BACKENDS
from tuning.backends.backend import Backend
from tuning.results import DEFAULT_GAP


class SolverSetting(NamedTuple):
    """`config` has the options that differ from the solver's defaults, under its own names."""

    solver: str
    config: Config
    threads: int = 1
    gap: float = DEFAULT_GAP

    @property
    def backend(self) -> Backend:
        return BACKENDS[self.solver]

    @property
    def options(self) -> Config:
        """All that a run sets, but for its seed and its limit."""
        return self.backend.fixed_options(self.threads, self.gap) | self.config

    def refuse_file_options(self, source: str) -> None:
        """Studies and model folders are handed on, so neither may make a solver read or write a file."""
        for option in self.config:
            if self.backend.names_a_file(option):
                raise InputError(
                    f"{source}: {self.backend.label}'s option {option!r} reads or writes a file, "
                    "which a study or a model folder may not ask for"
                )

    def entry(self) -> dict[str, object]:
        """As a study's JSON files have it."""
        return {"solver": self.solver, "config": self.config}

    def export(self, stem: Path, example: str) -> list[Path]:
        """Write the solver's options file, and the lines of Python that solve the file `example`.

        They leave out the threads and the gap of the study's runs, so that a user's own stay in force.
        """
        backend = self.backend
        options_text = backend.options_text(self.config)
        python_lines = backend.python_lines(self.config, example)
        if backend.comment_mark:
            left_out = "; ".join(backend.options_text(backend.fixed_options(self.threads, self.gap)).splitlines())
            note = f"{backend.comment_mark} Set your own time limit, gap and threads. The study had: {left_out}"
            options_text = f"{note}\n{options_text}"
            python_lines.insert(0, note)
        paths = [stem.with_name(f"{stem.name}{suffix}") for suffix in (backend.options_suffix, ".py")]
        write_atomic(paths[0], options_text)
        write_atomic(paths[1], "\n".join([*python_lines, ""]))
        return paths
