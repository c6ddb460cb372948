"""Showing a feature in the units that a user knows. The features of model files are often logarithms of those."""

import math

_LOG_OF_ONE_MORE = (
    "columns",
    "rows",
    "nonzeros",
    "integers",
    "sos_constraints",
    "indicator_constraints",
    "variables",
    "clauses",
    "constraints",
    "objective_terms",
)
_LOG_OF_RATIO = ("rows_by_column", "density", "clauses_by_variable", "constraints_by_variable")
_BASES = {"row_range": math.e, "domain": 2.0}
"""The sizes that are already logarithms, to these bases, before their mean and maximum are taken."""


def model_file_value(name: str, feature: float) -> float:
    """Return the count, size or ratio that a feature of a MIP, a formula or a CP-SAT model stands for."""
    if name in _LOG_OF_RATIO:
        return math.exp(feature)
    if name in _LOG_OF_ONE_MORE:
        return math.expm1(feature)
    size, _, statistic = name.rpartition("_")
    if statistic not in ("mean", "max"):
        return feature
    value = math.expm1(feature)
    return math.pow(_BASES[size], min(value, 700.0)) if size in _BASES else value
