"""A real stock's data, in place of one gear's simulated history."""

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError
from mse.core.options import Options

Series = tuple[float, ...]
Rows = tuple[Series, ...]


class Observed(Options):
    """Real data for each historical year, which procedures see in place of simulated ones.
    An index may run on into the projection. A negative value is missing."""

    totals: Series
    composition: Rows = ()
    """Shares by year and age. Without them, age samples are simulated."""
    effort: Series = ()
    sd: Series = ()
    sample_size: Series = ()
    """These two are stated to procedures. Later years state the median of the last five."""
    variance_at_age: Rows = ()
    """Of the log numbers, stated likewise."""

    def check(self, years: Years, ages: Integers, is_index: bool) -> None:
        count = years.history
        if is_index and count < len(self.totals) <= max(len(years.all), count + 1):
            count = len(self.totals)
        for key, values in self:
            if (values or key == "totals") and len(values) != count:
                message = f"has {len(values)} values; give one for each of {count} years"
                raise OptionError(key, message)
        for key in ("composition", "variance_at_age"):
            if any(len(row) != len(ages) for row in getattr(self, key)):
                raise OptionError(key, f"each row should have {len(ages)} values")

    def known(self, key: str) -> Floats:
        """With NaN where a value is missing. It is empty if `key` is not given."""
        values = np.array(getattr(self, key))
        return np.where(values >= 0, values, np.nan)

    def stated_variances(self, year_count: int) -> Floats | None:
        """By year and age."""
        if not self.variance_at_age:
            return None
        given = self.known("variance_at_age")
        usual = [np.median(each[each > 0][-5:]) if (each > 0).any() else np.nan for each in given.T]
        return np.vstack([given, *[usual] * year_count])[:year_count]

    def stated(self, key: str, otherwise: Floats) -> Floats:
        """`key` in the shape of `otherwise`, whose last axis is all the years, if it is given."""
        given = self.known(key)
        if not (given > 0).any():
            return otherwise
        used = given[(given > 0) & (np.array(self.totals) > 0)]
        usual = np.median(used[-5:] if len(used) else given[given > 0])
        yearly = np.full_like(otherwise, usual)
        yearly[..., : len(given)] = np.nan_to_num(given, nan=usual)[: yearly.shape[-1]]
        return yearly
