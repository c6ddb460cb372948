import openpyxl
import pytest

from gcsched.formats import read
from tests.tables import MACHINE


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """Read a table that is given as text, as bytes or as a workbook, with the text of its shop file."""
    folder = tmp_path_factory.mktemp("tables")

    def load(table, shop=MACHINE, reader=read, **options):
        (folder / "shop.toml").write_text(shop, encoding="utf-8")
        if isinstance(table, openpyxl.Workbook):
            table.save(path := folder / "jobs.xlsx")
        else:
            (path := folder / "jobs.csv").write_bytes(table.encode() if isinstance(table, str) else table)
        return reader(path, shop=folder / "shop.toml", **options)

    return load
