"""Installs into new environments, outside the checkout. These need git and a package index."""

import os
import subprocess
import sys
import venv

import pytest

from tests.support import ROOT


def call(*command, folder):
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=folder, env=clean, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_example_in_an_empty_folder(tmp_path, source):
    environment, work = tmp_path / "environment", tmp_path / "work"
    work.mkdir()
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, folder=tmp_path)
    elif not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    venv.create(environment, with_pip=True)
    scripts = environment / ("Scripts" if os.name == "nt" else "bin")
    call(scripts / "python", "-m", "pip", "install", "--no-compile", package, folder=work)
    call(scripts / "mse", "init", "study", folder=work)
    call(
        scripts / "mse",
        "run",
        "study/study.toml",
        "--out",
        "results",
        "--replicates",
        "2",
        folder=work,
    )
    assert (work / "results" / "report.html").stat().st_size > 1e5
    for study in (ROOT / "runs").glob("*.toml"):
        call(scripts / "mse", "init", study.stem, "--example", study.stem, folder=work)
        assert (work / study.stem / "study.toml").read_text("utf-8") == study.read_text("utf-8")
    installed = next(environment.rglob("site-packages"))
    assert all(
        (installed / name / "py.typed").exists()
        for name in ("mse", "operating_models", "procedures")
    )
    # So a read-only install keeps its compiled code too.
    assert not list(installed.rglob("*.nbi"))
