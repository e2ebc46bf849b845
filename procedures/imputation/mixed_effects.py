"""Power and trend as correlated random effects of the stock, by REML.

In lme4's notation: y ~ 0 + series + x + year + (0 + x + year | stock). Each stock enters through
its 3 x 3 cross-products, so no matrix is larger than that.
"""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from procedures.imputation.least_squares import Regression, solve
from procedures.imputation.panel import Panel


class MixedFit(NamedTuple):
    mean: Regression
    between_stocks: Floats
    """The covariance of power and trend."""
    by_stock: Floats


def mixed_effects(panel: Panel) -> MixedFit:
    from scipy.optimize import minimize

    products, count = panel.products, float(panel.counts.sum())
    # In these units the search sees both effects on one scale.
    unit = np.diag(products.mean(axis=0))[:2] ** -0.5

    def marginal(position: Floats) -> tuple[Floats, Floats, Floats, float]:
        """By Woodbury's identity. The root is that of `between_stocks` over residual variance."""
        root = unit[:, None] * np.array([[position[0], 0], position[1:]])
        crossed = root.T @ products[:, :2]
        inner = np.eye(2) + crossed[..., :2] @ root
        solved = np.linalg.solve(inner, crossed)
        total = (products - crossed.swapaxes(1, 2) @ solved).sum(axis=0)
        return total, root, solved, float(np.linalg.slogdet(inner)[1].sum())

    def deviance(position: Floats) -> float:
        total, _, _, log_determinant = marginal(position)
        fit = solve(total, count)
        log_determinant += np.linalg.slogdet(total[:2, :2])[1]
        return float(log_determinant + fit.freedom * np.log(fit.squares))

    # A variance of zero is often a second minimum.
    starts = ([0.5, 0.1, 0.5], [3.0, 0.1, 3.0], [20.0, 0.1, 20.0])
    searches = (minimize(deviance, start, method="BFGS", jac="3-point") for start in starts)
    total, root, solved, _ = marginal(min(searches, key=lambda found: found.fun).x)
    mean = solve(total, count)
    effects = (solved @ np.append(-mean.coefficients, 1.0)) @ root.T
    return MixedFit(mean, root @ root.T * mean.squares / mean.freedom, mean.coefficients + effects)
