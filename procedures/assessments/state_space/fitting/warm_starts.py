"""Starting a fit from an earlier one of the same replicate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from procedures.assessments.state_space.graph.assembly import Assembled
from procedures.assessments.state_space.kernels.records import Optima


class WarmStart(NamedTuple):
    first_year: int
    columns: tuple[tuple[str, int], ...]
    states: Floats
    """By year and column, with one year beyond the fit's last."""
    names: tuple[str, ...]
    parameters: Floats
    curvature: Floats


def cold_starts(problem: Assembled) -> Optima:
    replicates, nodes = problem.constants.shape
    count = len(problem.parameters)
    starts = np.array([parameter.start for parameter in problem.parameters])
    return Optima(
        parameters=starts * np.ones((replicates, 1)),
        states=np.ascontiguousarray(problem.starts[:, problem.state_nodes >= 0]),
        curvature=np.zeros((replicates, count, count)),
        has_curvature=np.zeros(replicates, bool),
        is_cold=np.ones(replicates, bool),
        objective=np.full(replicates, np.nan),
        converged=np.zeros(replicates, bool),
        iterations=np.zeros(replicates, np.int64),
        watched_variance=np.full(replicates, np.nan),
        values=np.empty((replicates, nodes)),
    )


def warm_up(optima: Optima, problem: Assembled, first_year: int, earlier: Sequence[object]) -> None:
    """An earlier fit serves if it has the same first year and series of states."""
    exists, names = problem.state_nodes >= 0, problem.names
    for member, start in enumerate(earlier):
        if not isinstance(start, WarmStart) or start[:2] != (first_year, problem.columns):
            continue
        years = np.arange(len(exists)).clip(max=len(start.states) - 1)
        optima.states[member] = start.states[years][exists]
        if start.names == names:
            optima.parameters[member], optima.curvature[member] = start.parameters, start.curvature
            optima.has_curvature[member], optima.is_cold[member] = True, False
            continue
        known = dict(zip(start.names, start.parameters.tolist(), strict=True))
        optima.parameters[member] = [known.get(p.name, p.start) for p in problem.parameters]
