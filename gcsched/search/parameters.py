"""The search's parameters."""

from dataclasses import dataclass

from gcsched.parameters import Parameters


@dataclass(frozen=True)
class SearchParameters(Parameters):
    pass
