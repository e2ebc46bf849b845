import numpy as np
from numpy.testing import assert_allclose

from tests.support import history, nested

RAMP = {"model": "at_age", "values": [0, 0.2, 0.4, 0.8, 1]}


def built(selectivity, **keys):
    simulation = history(nested("fleets.trawl.selectivity", selectivity), **keys)
    return simulation.fishery.gears.selectivity[:, :, 0, 0, 0].squeeze()


def test_logistic():
    curve = built({"model": "logistic", "age50": 3, "slope": np.log(3)})
    assert_allclose(curve[0], [0.1, 0.25, 0.5, 0.75, 0.9])


def test_dome_peaks_at_one():
    rise = {"model": "dome", "age50": 3, "slope": np.log(3)}
    curve = built(rise | {"falling_age50": 3, "falling_slope": np.log(3)})
    assert_allclose(curve[0], [0.36, 0.75, 1, 0.75, 0.36])


def test_a_block_replaces_the_curve_from_its_year():
    block = {"model": "block", "year": 4, "selectivity": {"model": "at_age", "values": 0.5}}
    curves = built(RAMP | {"changes": [block]})
    assert_allclose(curves, [RAMP["values"]] * 3 + [[0.5] * 5] * 15)


def test_drift_slides_the_curve_towards_older_ages():
    curves = built(RAMP | {"changes": [{"model": "drift", "rate": 0.5, "start": 2}]})
    assert_allclose(curves[1], RAMP["values"])
    assert_allclose(curves[2], [0, 0.1, 0.3, 0.6, 0.9])
    assert_allclose(curves[3], [0, 0, 0.2, 0.4, 0.8])


def test_random_drift_has_the_variance_of_a_walk():
    line = {"model": "at_age", "values": [0, 0.25, 0.5, 0.75, 1]}
    curves = built(line | {"changes": [{"model": "drift", "sd": 0.1}]}, replicates=2000)
    shift = (0.5 - curves[:, :, 2]) / 0.25
    assert_allclose(shift.var(axis=0), 0.01 * np.arange(18), rtol=0.1)
