import pytest

from tests.tuning.toy_targets import spec
from tuning.study.study import Study


@pytest.fixture
def study(tmp_path):
    """An open study of a target that does what each configuration tells it to."""
    with Study.open(tmp_path / "study", stage="test", target=spec("Obedient")) as opened:
        opened.add_instances()
        yield opened
