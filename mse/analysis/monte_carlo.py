"""The mean over replicates, and how sure it is."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats

_ROUNDING = 1e-9


class Summary(NamedTuple):
    value: Floats
    standard_error: Floats
    low: Floats
    high: Floats
    """These two bound the 95% interval."""

    def without_error(self, where: Flags) -> "Summary":
        return Summary(self.value, *(np.where(where, np.nan, part) for part in self[1:]))


def summarise(values: Floats, is_share: bool = False) -> Summary:
    """Over the last axis, without NaN. Replicates are independent, so the error is sd / sqrt(n).

    The interval is Student's. For a share it is Wilson's, at the number of yes-or-no trials that
    would give the same error, so it stays within 0 and 1 and is not empty when no case was seen.
    """
    from scipy.special import stdtrit

    count = np.isfinite(values).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=-1) / count
        error = np.sqrt(
            np.nansum((values - mean[..., None]) ** 2, axis=-1) / (count * (count - 1.0))
        )
        t = stdtrit(np.where(count > 1, count - 1.0, np.nan), 0.975)
        if not is_share:
            return Summary(mean, error, mean - t * error, mean + t * error)
        spread = np.maximum(mean * (1 - mean), 0)
        pull = t**2 * np.where(spread > 1e-12, error**2 / spread, 1 / count)
        middle, half = (
            (mean + pull / 2) / (1 + pull),
            np.sqrt(pull * spread + pull**2 / 4) / (1 + pull),
        )
    return Summary(mean, error, (middle - half).clip(min=0), (middle + half).clip(max=1))


def paired(one: Floats, other: Floats) -> Floats:
    """`one` less `other`, and 0 where only rounding parts them, as when both take one TAC."""
    difference = one - other
    return np.where(np.abs(difference) <= _ROUNDING * np.abs(one), 0.0, difference)


def replicates_needed(summary: Summary, replicates: int, half_width: Floats | float) -> Floats:
    """For the 95% interval to reach no further than this each way."""
    with np.errstate(invalid="ignore", divide="ignore"):
        needed = np.ceil(replicates * (1.96 * summary.standard_error / half_width) ** 2)
    return np.where(np.isfinite(needed), np.maximum(needed, 2), np.nan)
