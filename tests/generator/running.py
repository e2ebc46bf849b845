"""Running a drawn study, and changing one."""

from copy import deepcopy

import numpy as np

import mse
from mse.contracts.variables import STORED
from mse.execution.task import run_batch
from mse.loop.batch import Batch

COMPARED = ("ssb", "catch", "landings", "fishing_mortality", "tac", "estimated_ssb")


def simulate(table):
    """Each variable, by replicate and year. One that is blank is left out."""
    study = mse.Study.model_validate(table)
    model, replicates = study.crossed_scenarios[0].model, range(study.replicates)
    batch = Batch("", replicates, model, study.procedures, study.years, study.seed, True)
    record = run_batch(batch)
    return {name: record[name][0] for name in (*STORED, "first_error") if name in record}


def procedure_of(table):
    return table["procedures"]["only"]


def edited(table, edit):
    """A copy, on which `edit` has worked in place."""
    copy = deepcopy(table)
    edit(copy)
    return copy


def distance(one, other, scales=None):
    """The greatest difference in a series, as a share of its size. `scales` are in `other`."""
    worst = 0.0
    for name in COMPARED:
        if name not in one and name not in other:
            continue
        if name not in one or name not in other:
            return np.inf
        ours, theirs = one[name], other[name] / (scales or {}).get(name, 1.0)
        if (np.isnan(ours) != np.isnan(theirs)).any():
            return np.inf
        worst = max(worst, np.nanmax(np.abs(ours - theirs)) / max(np.nanmax(ours), 0.01))
    return worst
