"""The release. Each algorithm has a version of its own, in `gcsched.algorithms`."""

__version__ = "0.1.0"


def solver_version() -> str:
    """What the release stored with each run: it stands for version 1 of every algorithm."""
    return "b40b6d6b5598"
