"""The command line for tests: the fixture `swarmfit` runs it in this process."""

import json
from pathlib import Path
from typing import NamedTuple

import pytest

from service.cli import execute

EXAMPLES = Path(__file__).parents[1] / "examples"
SCADA, MODULE = EXAMPLES / "synthetic_scada.csv", EXAMPLES / "pwp201.csv"


class Ending(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def swarmfit(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    return lambda *arguments: Ending(execute([str(each) for each in arguments]), *capsys.readouterr())
