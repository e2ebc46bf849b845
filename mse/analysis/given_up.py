"""Procedures that were meant to run in a scenario, but passed their time limit or crashed."""

import xarray as xr

from mse.core.arrays import Flags
from mse.storage.pieces import finished_replicates


def given_up(results: xr.Dataset) -> list[str]:
    """Their names. The scenarios that they lack may be the hardest, so they get no verdict."""
    return list(results["procedure"].to_numpy()[_runs_given_up(results).any(axis=0)].tolist())


def given_up_sentences(results: xr.Dataset) -> list[str]:
    runs, finished = _runs_given_up(results), finished_replicates(results)
    sentences = []
    for position, name in enumerate(results["procedure"].to_numpy()):
        if (scenarios := runs[:, position]).any():
            done = finished[scenarios, position]
            sentences.append(
                f"There is no verdict on “{name}”: it was given up in {scenarios.sum()} of "
                f"{scenarios.size} scenarios, where it finished {done.sum():,} of {done.size:,} "
                "replicates."
            )
    return sentences


def _runs_given_up(results: xr.Dataset) -> Flags:
    """By scenario and procedure. One that was never meant to run has no error."""
    runs: Flags = ~results["applicable"].to_numpy() & (results["first_error"].to_numpy() != "")
    return runs
