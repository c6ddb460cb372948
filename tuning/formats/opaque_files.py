"""Files that only the user's own solver understands."""

from pathlib import Path
from typing import Any

from tuning.formats.days import Days
from tuning.formats.instance_format import InstanceFormat
from tuning.formats.packing import PackedInstance, unpack


class OpaqueFiles(InstanceFormat):
    """A study that is given none assumes a scheduler, and hands it generated days as JSON files."""

    def generate(self, count: int, seed: int, *, mixed: bool) -> list[PackedInstance]:
        return Days().generate(count, seed, mixed=mixed)

    def open(self, name: str, file_name: str, content: bytes, scratch: Path) -> Any:
        """An instance that is used in place also keeps the further words on its line of the instance list."""
        return unpack(name, file_name, content, scratch)
