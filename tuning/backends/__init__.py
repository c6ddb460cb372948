"""The ready-made solvers. Each module knows one solver's options and calls, and imports it only in a helper process."""

from collections.abc import Iterable

from gcsched.errors import InputError, suggest
from tuning.backends.backend import Backend
from tuning.backends.cadical import Cadical
from tuning.backends.cpsat import CpSat
from tuning.backends.highs import Highs
from tuning.backends.scip import Scip

BACKENDS: dict[str, Backend] = {backend.name: backend for backend in (Highs(), Scip(), CpSat(), Cadical())}


def backends_named(names: str | Iterable[str]) -> list[Backend]:
    """The backends of a list such as "highs,scip", which must read a common kind of model."""
    texts = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    keys = []
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"solver: expected a name such as 'highs', not a {type(text).__name__}")
        for word in text.replace(",", " ").split():
            keys.append(word.lower().replace("-", "").replace("_", ""))
            if keys[-1] not in BACKENDS:
                raise InputError(f"--solver: unknown solver {word!r}; {suggest(keys[-1], BACKENDS)}")
    if not keys:
        raise InputError(f"--solver: name one or more of {', '.join(BACKENDS)}")
    backends = [backend for name, backend in BACKENDS.items() if name in keys]
    if not set.intersection(*(set(backend.reads) for backend in backends)):
        labels = " and ".join(backend.label for backend in backends)
        raise InputError(f"--solver: {labels} read no common kind of model, so give each its own study")
    return backends
