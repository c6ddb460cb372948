"""Scenarios in the format of ASlib, the algorithm selection library."""

from portfolio.data.aslib.reader import read_aslib
from portfolio.data.aslib.writer import write_aslib

__all__ = ["read_aslib", "write_aslib"]
