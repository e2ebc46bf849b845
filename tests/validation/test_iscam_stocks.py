"""Real iSCAM files, against values copied from their text and against the fit of iSCAM."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse


@pytest.mark.parametrize(
    ("stock", "first_catch", "first_index", "natural_mortality", "spawning_time"),
    [
        ("arrowtooth", 2.76241, 8814, 0.3, 0.5),
        ("bc_herring_sog", 43.798, 66.143, 0.334, 0.9),
        ("cusk", 2.388, 1.5715918, 0.15, 0),
        ("herring_4vwx", 214.325, 328.64, 0.2, 0.5),
        ("namibian_hake", 94, 1.78, 0.345, 0),
        ("pacific_cod_5abcd", 2018, 1142.44, 0.5, 0.5),
    ],
)
def test_each_stock_is_read_and_fitted_with_its_own_settings(
    reference_data, stock, first_catch, first_index, natural_mortality, spawning_time
):
    data = mse.read_data(reference_data / "corpus" / stock)
    index = data.indices["survey 1"].values
    assert_allclose(
        [data.fleets["gear 1"].catch[0], index[index > 0][0]], [first_catch, first_index]
    )
    assert_allclose(data.biology.natural_mortality, natural_mortality, rtol=1e-3)
    assert_allclose(data.biology.f_before_spawning, spawning_time)
    assert (
        mse.assess(data, peels=0).assessment.recruitment.sd
        == data.stated_model["recruitment"]["sd"]
    )


def test_hake_with_its_control_file_follows_iscam(reference_data):
    ours = mse.assess(reference_data / "hake" / "original" / "fit_2013", peels=0).estimate.ssb
    theirs = pd.read_csv(reference_data / "hake" / "fit_2013" / "timeseries.csv")["ssb"][:33]
    assert np.median(np.abs(ours / theirs - 1)) < 0.1
