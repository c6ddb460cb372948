"""A small day to start from: a table of jobs and a commented shop file."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from gcsched.errors import InputError
from gcsched.support.files import write_atomic

__all__ = ["write_samples"]


def write_samples(folder: str | Path = ".") -> tuple[Path, Path]:
    """Write jobs.csv and shop.toml into `folder`, and return their paths. Nothing is overwritten."""
    jobs, shop = Path(folder) / "jobs.csv", Path(folder) / "shop.toml"
    if taken := [str(path) for path in (jobs, shop) if path.exists()]:
        raise InputError(f"{' and '.join(taken)}: already there, and left as it is; name another folder")
    for path in (jobs, shop):
        write_atomic(path, files(__name__).joinpath(path.name).read_bytes())
    return jobs, shop
