"""What the user states about a stock's data, because its files cannot or do not."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.contracts.observations import Observations
from mse.errors import InputError


def with_natural_mortality(data: Observations, rate: float | None, source: Path) -> Observations:
    """A reader leaves M as NaN if the files have none."""
    own = data.biology.natural_mortality
    is_absent = np.isnan(own).all()
    if rate is None:
        if is_absent:
            raise InputError(
                f"{source}: has no natural mortality; state it, as in --natural-mortality 0.2, or "
                "add it as a table (nm.dat, natmor.txt or natural_mortality.csv)"
            )
        return data
    if not 0 < rate <= 100:
        raise InputError(f"--natural-mortality: should be a yearly rate above 0, not {rate:g}")
    note = f"Natural mortality is {rate:g} at every age, as stated"
    note += "." if is_absent else f", in place of the files' {own.min():.3g} to {own.max():.3g}."
    biology = replace(data.biology, natural_mortality=np.full(own.shape, float(rate)))
    return replace(data, biology=biology, notes=(*data.notes, note))
