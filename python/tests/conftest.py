import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def command(line):
    return subprocess.run([BIN / "discotex", *line.split()], capture_output=True, text=True, timeout=300)


def printed(line):
    return json.loads(command(line + " --json").stdout)
