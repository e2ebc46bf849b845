"""Special functions that Numba lacks."""

import math

from mse.core.jit import lean_kernel


@lean_kernel
def softplus(x: float) -> float:
    """log(1 + exp(x)), without overflow."""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@lean_kernel
def sigmoid(x: float) -> float:
    """1 / (1 + exp(-x)), without overflow."""
    small = math.exp(-abs(x))
    return (1.0 if x > 0 else small) / (1 + small)


@lean_kernel
def log_rising_slopes(start: float, count: float) -> tuple[float, float]:
    """The two derivatives of lgamma(start + count) - lgamma(start) with respect to log start."""
    if count == 0:
        return 0.0, 0.0
    (high, high_slope), (low, low_slope) = _polygamma(start + count), _polygamma(start)
    slope = start * (high - low)
    return slope, slope + start**2 * (high_slope - low_slope)


@lean_kernel
def _polygamma(x: float) -> tuple[float, float]:
    """Digamma and trigamma: the recurrence up to 12, then the asymptotic series."""
    first = second = 0.0
    while x < 12:
        first, second, x = first - 1 / x, second + 1 / x**2, x + 1
    u = 1 / x**2
    first += math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u / 240)))
    second += u / 2 + (1 + u * (1 / 6 - u * (1 / 30 - u * (1 / 42 - u / 30)))) / x
    return first, second
