"""Whiting's data end with a survey of 2018, which has no catch and sees no fish of age 0."""

import numpy as np
import pytest

from mse.conditioning.choices import Choices
from mse.conditioning.conditioned_stock import ConditionedStock
from mse.conditioning.source import Source


def test_that_year_sets_neither_the_reference_points_nor_its_recruits(reference_data):
    source = Source.read(reference_data / "ices_mse" / "whiting_2018").fitted(None, None)
    stock = ConditionedStock.of(source, Choices(resample_years=(1980, 1985), replicates=2))
    biology, drawn_from = source.stock.data.biology, slice(1980 - 1978, 1986 - 1978)
    mortality, weight, maturity = (
        table[drawn_from].mean(axis=0)
        for table in (biology.natural_mortality, biology.weight, biology.maturity)
    )
    alive = np.exp(mortality - np.cumsum(mortality))
    alive[-1] /= 1 - np.exp(-mortality[-1])
    ssb0 = stock.points.curve.level * alive @ (weight * maturity)
    assert stock.points.ssb0 == pytest.approx(ssb0, rel=1e-4)
    assert "recruits from 2018 on, so the operating model draws them" in " ".join(stock.notes)
