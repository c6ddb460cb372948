"""The release. Each algorithm has a version of its own, in `gcsched.algorithms`."""

__version__ = "0.4.0"
