"""The groups in which features are computed, and the named sets of groups that a selector can use."""

from gcsched.errors import InputError, suggest

# Raise this whenever a feature changes its meaning: studies then measure again, and older models are refused.
# A new feature or group is no such change: a model reads its own features by name.
FEATURES_VERSION = 1

PAPER, STRUCTURE, PROBES = "paper", "structure", "probes"

FEATURE_SETS: dict[str, tuple[str, ...]] = {
    "standard": (PAPER, STRUCTURE),
    "paper": (PAPER,),
    "probing": (PAPER, STRUCTURE, PROBES),
}


def groups_of(feature_set: str) -> tuple[str, ...]:
    """The groups of a named set."""
    if feature_set not in FEATURE_SETS:
        raise InputError(f"unknown feature set {feature_set!r}; {suggest(feature_set, FEATURE_SETS)}")
    return FEATURE_SETS[feature_set]
