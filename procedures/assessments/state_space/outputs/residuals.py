"""One-step-ahead residuals (Thygesen et al. 2017), of the model made linear at its optimum.

Each is an observation's miss from its prediction by all those before it, over the sd of that miss.
The order is by year, then gear, then age. If the model is right they are independent and standard
normal, which ordinary residuals of a state-space fit are not.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from mse.core.arrays import Floats, Integers
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.outputs.gears import by_year_and_age

# The first year's states have no prior, so this stands for one. It leaves the first observations
# of each with a prediction so vague that they have no residual.
_FLAT_PRECISION, _VAGUE_SD = 1e-7, 20.0


def one_step_residuals(fit: Fit) -> dict[str, Floats]:
    """By gear, or other series; then by year, and by age if it has ages."""
    tables = {name: gear.errors.residuals for name, gear in fit.equations.gears.items()}
    tables |= {series.name: series.residuals[:, None] for series in fit.equations.series}
    in_order = np.hstack(list(tables.values()))
    by_node = np.full(fit.optima.values.shape[1], np.nan)
    by_node[in_order[in_order >= 0]] = _innovations(fit, in_order[in_order >= 0])
    return {
        name: by_year_and_age(fit, name, by_node[nodes])
        if name in fit.equations.gears
        else np.where(nodes >= 0, by_node[nodes], np.nan)[:, 0]
        for name, nodes in tables.items()
    }


def residual_table(fit: Fit, residuals: dict[str, Floats]) -> dict[str, list[Any]]:
    rows = [
        (
            name,
            int(fit.data.years[cell[0]]),
            fit.data.ages[cell[1]] if cell[1:] else "",
            table[cell],
        )
        for name, table in residuals.items()
        for cell in zip(*np.isfinite(table).nonzero(), strict=True)
    ]
    return {
        key: [row[n] for row in rows] for n, key in enumerate(("series", "year", "age", "residual"))
    }


def _innovations(fit: Fit, observed: Integers) -> Floats:
    """With residuals r + J x for a shift x of the states, the processes give x a normal prior.

    Under it the observations' residuals are normal too, and Cholesky's factor whitens them.
    """
    (graph, densities, sparsity), point = fit.problem.model, fit.uncertainty.work.point
    nodes, states = len(point.values), len(graph.states)
    rows = (point.slopes, sparsity.slope_states.astype(int), sparsity.first_slopes.astype(int))
    slopes = sparse.csr_array(rows, shape=(nodes, states))
    one, other, cell = sparsity.pairs.astype(int).T
    precision = sparse.csr_array((point.curvatures[cell], (one, other)), shape=(nodes, nodes))
    process = np.setdiff1d(densities.members, observed).astype(int)
    weighted = slopes[process].T @ precision[process][:, process]
    prior = linalg.cho_factor(
        (weighted @ slopes[process]).toarray() + _FLAT_PRECISION * np.eye(states)
    )
    misses = point.values[observed] - slopes[observed] @ linalg.cho_solve(
        prior, weighted @ point.values[process]
    )
    covariance = slopes[observed] @ linalg.cho_solve(prior, slopes[observed].T.toarray())
    covariance += linalg.inv(precision[observed][:, observed].toarray())
    root = linalg.cholesky(covariance, lower=True)
    whitened = linalg.solve_triangular(root, misses, lower=True)
    return np.where(np.diag(root) < _VAGUE_SD, whitened, np.nan)
