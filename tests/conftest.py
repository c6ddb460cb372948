import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A background job ignores SIGINT, and one under nohup SIGHUP. Child processes would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)  # a child inherits no handler, and so starts with the default


@pytest.fixture
def clock(monkeypatch):
    """Budgets run on a `FakeClock`, so that the machine's speed cannot change what fits into them."""
    from tests.studies import FakeClock

    return FakeClock(monkeypatch)


@pytest.fixture(scope="session")
def shared():
    """The benchmark data and baselines, which are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the shared benchmark folder is not beside this checkout")
    return folder
