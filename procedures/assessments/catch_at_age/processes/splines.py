"""Natural cubic splines, in a basis in which each function is local, so the design stays sparse."""

import numpy as np

from mse.core.arrays import Floats, Integers


def natural_basis(points: Floats | Integers, knots: Floats) -> Floats:
    """By point and function. It spans the same curves as interpolating values at the knots."""
    from scipy.interpolate import BSpline

    if knots[0] == knots[-1]:
        return np.ones((*points.shape, 1))
    functions = BSpline(np.pad(knots, 3, mode="edge"), np.eye(len(knots) + 2), 3)
    values, ends = functions(points.astype(float)), functions(knots[[0, -1]], nu=2)
    # The outermost two take whatever coefficients leave no curvature at the ends.
    basis = values[..., 1:-1] - values[..., [0, -1]] @ (ends[:, 1:-1] / ends[[0, 1], [0, -1], None])
    return np.where(np.abs(basis) < 1e-12, 0.0, basis)


def shape_basis(sizes: Floats, count: int) -> Floats:
    """For sizes by year and age: curves that are zero at the middle age's mean size."""
    knots = np.linspace(sizes.min(), sizes.max(), count)
    at_unit = natural_basis(sizes[:, sizes.shape[1] // 2].mean(keepdims=True), knots)[0]
    # The functions sum to one, so one is redundant once the level is fixed.
    curves: Floats = natural_basis(sizes, knots) - at_unit
    return np.delete(curves, at_unit.argmax(), axis=-1)


def anchored_knots(years: Integers, every: int) -> Floats:
    """Every so many years from the first, and the last year. A knot too near that one waits."""
    inner = np.arange(years[0] + every, years[-1] - every / 2 + 1e-9, every)
    return np.concatenate([years[:1], inner, years[-1:]]).astype(float)
