import json
import shlex
import shutil

import pytest

from phcarousel.cli import main
from tests.support import ROOT


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples" / "synthetic_picks.csv", "picks.csv")

    def call(line, status=0):
        assert main(shlex.split(line)) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line and not status else (out, err)

    return call
