"""The largest models that are accepted. Each limit is tested before the memory for such a model is taken."""

MAX_BYTES = 768 * 2**20
"""The size of a file once it is unpacked."""
MAX_EXPANSION = 2_000
"""How many times as large a packed file may become. Unpacking all of `MAX_BYTES` only to refuse it takes seconds."""
MAX_LINES = 120_000_000
MAX_VARIABLES = 30_000_000
MAX_NONZEROS = 30_000_000
"""The coefficients of a MIP's rows and objective."""
MAX_LITERALS = 150_000_000
"""The size of a formula."""


def require_within(count: int, limit: int, things: str) -> None:
    """Raise `ValueError` if a model has more of these `things` than the limit."""
    if count > limit:
        raise ValueError(f"it has {count:,} {things}, and the limit is {limit:,}")
