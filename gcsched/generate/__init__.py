"""Seeded, invented work days, in the paper's kind of shop and in others."""

from gcsched.generate.days import generate_days

__all__ = ["generate_days"]
