"""The project's own import contracts hold, and fail on what is planted in a copy of the code."""

import os
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter

import grimp
import pytest

from tests.support import ROOT

PACKAGES = ("mse", "operating_models", "procedures")
IN_A_FUNCTION = "def later():\n    import {}\n"
FOR_TYPES = "from typing import TYPE_CHECKING\n\nif TYPE_CHECKING:\n    import {}\n"
LINT = "from importlinter.cli import lint_imports_command; lint_imports_command()"


def lint(folder, planted):
    """The exit status and the output, with these modules added or added to."""
    shutil.copy(ROOT / "pyproject.toml", folder)
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("*.pyc"))
    for module, text in planted.items():
        with (folder / f"{module.replace('.', '/')}.py").open("a", encoding="utf-8") as file:
            file.write(text)
    done = subprocess.run(
        [sys.executable, "-c", LINT, "--no-cache"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1", "COLUMNS": "200"},
        capture_output=True,
        encoding="utf-8",
    )
    return done.returncode, done.stdout + done.stderr


def test_the_contracts_hold(tmp_path):
    status, output = lint(tmp_path, {})
    assert status == 0, output


@pytest.mark.parametrize(
    ("folder", "hidden"),
    [
        ("mse.readers.fits.stock_synthesis", IN_A_FUNCTION),
        ("operating_models.processes", FOR_TYPES),
        ("procedures.assessments.catch_at_age.fitting", IN_A_FUNCTION),
    ],
    ids=["in a function", "for type checking", "in the procedures"],
)
def test_a_circle_fails(tmp_path, folder, hidden):
    first, second = f"{folder}.planted_first", f"{folder}.planted_second"
    status, output = lint(tmp_path, {first: f"import {second}\n", second: hidden.format(first)})
    assert status == 1
    assert f"No cycles are allowed in {folder}." in output
    assert ".planted_" in output


def test_an_upward_import_and_a_module_outside_the_layers_fail(tmp_path):
    planted = {"mse.storage.planted": FOR_TYPES.format("mse.cli.app"), "mse.stray": ""}
    status, output = lint(tmp_path, planted)
    assert status == 1
    assert "mse.storage is not allowed to import mse.cli" in output
    assert "- mse.stray" in output


def test_no_module_is_in_a_circle_with_its_own_package():
    """The contracts compare only siblings, and so miss an import of the `__init__` above."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # A circle raises CycleError, which names its modules.
    assert set(TopologicalSorter(imports).static_order()) == graph.modules
