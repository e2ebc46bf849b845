import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from mse.cli.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """Other people's inputs and results, which are not part of this repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MSE_DATA", default))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("MSE_REQUIRE_DATA") else pytest.skip
        stop(f"the reference data are not in {folder}; set MSE_DATA to their folder")
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `mse` in an empty folder, and gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["mse", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call
