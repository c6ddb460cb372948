import signal
import sys

import openpyxl
import pytest

from gcsched import cli
from gcsched.formats import read
from tests.tables import MACHINE


@pytest.fixture
def gcsched(tmp_path, monkeypatch, capsys):
    """Run a command in this process, in an empty folder; return its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gcsched", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, "".join(capsys.readouterr())

    yield run
    signal.signal(signal.SIGTERM, handler)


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
