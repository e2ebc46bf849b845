"""One-step-ahead residuals (Thygesen et al. 2017), of the model made linear at its optimum.

Each is an observation's miss from its prediction by all those before it, over the sd of that miss.
The order is by year, then gear, then age. If the model is right they are independent and standard
normal, which ordinary residuals of a state-space fit are not.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from mse.core.arrays import Floats, Integers
from mse.data.observations import StockData
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.outputs.gears import by_year_and_age

# The first year's states have no prior, so this stands for one. It leaves the first observations
# of each with a prediction so vague that they have no residual.
_FLAT_PRECISION, _VAGUE_SD = 1e-7, 20.0


class OneStep(NamedTuple):
    """Each is by gear, then by year, and by age if it has ages."""

    residuals: dict[str, Floats]
    """These also have the other series, such as effort."""
    sds: dict[str, Floats]
    """Of the misses, on the log scale."""

    def table(self, data: StockData) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {"series": [], "year": [], "age": [], "residual": []}
        for name, table in self.residuals.items():
            years, *ages = cells = np.isfinite(table).nonzero()
            columns["series"] += [name] * len(years)
            columns["year"] += data.years[years].tolist()
            columns["age"] += data.ages[ages[0]].tolist() if ages else [""] * len(years)
            columns["residual"] += table[cells].tolist()
        return columns


def one_step_ahead(fit: Fit) -> OneStep:
    gears, others = fit.equations.gears, fit.equations.series
    tables = [gear.errors.residuals for gear in gears.values()]
    in_order = np.hstack([*tables, *(series.residuals[:, None] for series in others)])
    observed = in_order[in_order >= 0]
    # One more than there are nodes, which is what -1 then picks.
    whitened, widening = np.full((2, fit.optima.values.shape[1] + 1), np.nan)
    whitened[observed], widening[observed] = _innovations(fit, observed)
    residuals, sds = {}, {}
    for name, gear in gears.items():
        nodes, log_sd = gear.errors.residuals, fit.value_of(gear.errors.log_sd)
        residuals[name] = by_year_and_age(fit, name, whitened[nodes])
        sds[name] = by_year_and_age(fit, name, np.exp(log_sd) * widening[nodes])
    return OneStep(residuals | {each.name: whitened[each.residuals] for each in others}, sds)


def _innovations(fit: Fit, observed: Integers) -> Floats:
    """Two rows: the residuals, and the sd of each miss over that of its observation.

    With residuals r + J x for a shift x of the states, the processes give x a normal prior.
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
    information = (weighted @ slopes[process]).toarray() + _FLAT_PRECISION * np.eye(states)
    prior = linalg.cho_factor(information)
    shift = -linalg.cho_solve(prior, weighted @ point.values[process])
    misses = point.values[observed] + slopes[observed] @ shift
    of_states = slopes[observed] @ linalg.cho_solve(prior, slopes[observed].T.toarray())
    of_errors = linalg.inv(precision[observed][:, observed].toarray())
    root = linalg.cholesky(of_states + of_errors, lower=True)
    whitened = linalg.solve_triangular(root, misses, lower=True)
    widening = root.diagonal() / np.sqrt(of_errors.diagonal())
    return np.where(root.diagonal() < _VAGUE_SD, [whitened, widening], np.nan)
