import shlex
import shutil
import signal
import sys
from pathlib import Path

import openpyxl
import pytest
import tzlocal

from gcsched import cli
from gcsched.formats import read
from tests.support import DATA
from tests.tables import MACHINE


@pytest.fixture(autouse=True)
def computer(monkeypatch):
    """The computer is in UTC, unless a test calls this with another time zone."""

    def move_to(zone):
        monkeypatch.setattr(tzlocal, "get_localzone_name", lambda: zone)

    move_to("UTC")
    return move_to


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


@pytest.fixture
def case(gcsched, caplog):
    """Copy a case's files here, and return a function that runs a command on them and gives what it printed."""

    def run(command, status=0):
        caplog.clear()
        is_search = command.startswith(("solve", "replan"))
        code, printed = gcsched(*shlex.split(command), *["--iterations", 3] * is_search)
        assert code == status, printed
        return printed + caplog.text

    def begin(name, morning="solve am.csv --out am.json"):
        shutil.copytree(DATA / "floor" / name, Path(), dirs_exist_ok=True)
        run(morning)
        return run

    return begin
