from tests.support import DATA
from tests.surface import surface


def test_every_released_name_argument_and_flag_is_still_there():
    released = set((DATA / "released-surface.txt").read_text().splitlines())
    assert sorted(released - surface()) == []
