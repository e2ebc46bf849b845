from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import Rule, Trends
from mse.core.plugins.slots import build_plugin
from tests.support import NOISY, nested, only, run

HISTORY = [4, 6, 8, 10, 12, 14, 12, 10, 12, 12]  # its mean is 10


def trends(index, catch=50.0):
    index = np.array([index], dtype=float)
    return Trends(
        years=np.arange(index.size),
        catch=np.full_like(index, catch),
        indices={"survey": index},
        in_force=np.array([100.0]),
    )


def advised(rule, later):
    first = trends(HISTORY)
    now = replace(trends(HISTORY + later), first=first, previous=first) if later else first
    return build_plugin("rule", rule).advise_all(now).item()


@pytest.mark.parametrize(
    ("rule", "later", "tac"),
    [
        ("two_over_three", [10, 10, 10, 10, 12], 110),
        ("two_over_three", [10, 10, 10, 20, 20], 120),
        ("two_over_three", [10, 10, 10, 2, 2], 80),
        ("two_over_three", [10, 10, np.nan, 10, 9, np.nan, 9], 90),
        ("two_over_three", [np.nan], 100),
        # The trigger is 1.4 x 4 = 5.6.
        ("ices_rb", [10, 10, 10, 18, 18], 90),
        ("ices_rb", [10, 10, 10, 10, 10], 70),
        ("ices_rb", [10, 10, 10, 30, 30], 120),
        ("ices_rb", [10, 10, 10, 5.2, 2.8], 100 * 0.4 * 0.5 * 0.5),
        ({"model": "ices_chr", "harvest_rate": 20}, [11], 110),
        ({"model": "ices_chr", "harvest_rate": 20}, [6], 70),
        ({"model": "ices_chr", "harvest_rate": 20}, [2.8], 2.8 * 20 * 0.5 * 0.5),
        ("ices_chr", [30], 30 * np.mean(50 / np.array(HISTORY)) * 0.5),
        ("index_slope", list(np.exp(0.1 * np.arange(5))), 104),
        ("index_slope", [], 0.8 * 50 * (1 + 0.4 * 2 * np.log(12 / 14) / 10)),
        ("index_target", [11.5] * 5, 25 * 1.5),
        ("index_target", [4] * 5, 25 * 0.25),
    ],
)
def test_worked_by_hand(rule, later, tac):
    assert advised(rule, later) == pytest.approx(tac)


class OneAtATime(Rule):
    needs_estimate = False
    name: str

    def advise(self, estimate, data, context):
        return build_plugin("rule", self.name).advise(estimate, data, context)


@pytest.mark.parametrize(
    "name", ["two_over_three", "ices_rb", "ices_chr", "index_slope", "index_target"]
)
def test_a_batch_is_advised_as_each_replicate_would_be(name):
    gappy = nested("indices.survey.skip", [11, 14])
    together, apart = (
        run(NOISY, gappy, only({"rule": rule}), replicates=3)
        for rule in (name, OneAtATime(name=name))
    )
    assert (together.advice_status[:, 12:] == 0).all()
    assert_allclose(together.tac, apart.tac)
