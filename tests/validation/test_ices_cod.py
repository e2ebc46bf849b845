"""ICES's evaluation for North Sea cod: the benchmark against its table, and the tutorial."""

import re
import shlex
import subprocess
import sys
import tomllib

import pandas as pd

from tests.benchmarks import ices_cod as benchmark
from tests.reproduce.blocks import files_in
from tests.reproduce.parts import ices_cod as ices
from tests.reproduce.parts.cod_catchability import TUTORIAL


def run_python(*arguments, folder):
    subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, check=True)


def test_the_best_rule_follows_the_published_table(reference_data, tmp_path):
    data, cell = reference_data / ices.STOCK, ("--cell", ices.BEST.target, ices.BEST.trigger)
    run_python(benchmark.__file__, data, "--out", "ours.csv", *cell, folder=tmp_path)
    ours, theirs = pd.read_csv(tmp_path / "ours.csv"), ices.published(data, [ices.BEST])
    assert list(ours) == list(pd.read_csv(data / "results" / "published_mse.csv"))
    assert ices.agrees(ours, theirs), ours.T


def test_the_tutorial_builds_the_benchmarks_study(reference_data, tmp_path):
    design = tomllib.loads(benchmark.DESIGN.read_text(encoding="utf-8"))
    assert tomllib.loads(files_in(TUTORIAL)["cod/ices.toml"]) == design
    (tmp_path / "ices_mse").symlink_to(reference_data / "ices_mse")
    (command,) = re.findall(r"^mse condition .*", TUTORIAL.read_text("utf-8"), re.MULTILINE)
    run_python("-m", *shlex.split(command), folder=tmp_path)
    benchmark.condition(reference_data / ices.STOCK, tmp_path / "own", design["replicates"])
    ours, theirs = (tmp_path / name / "fitted_stock.toml" for name in ("cod", "own"))
    assert ours.read_bytes() == theirs.read_bytes()
