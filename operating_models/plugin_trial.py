"""The made-up stock on which `mse check` tries a plug-in."""

from mse.checking.trial_parts import Table, TrialParts, at

_STOCK: Table = {
    "stock": {
        "weight": [0.2, 0.6, 1.1, 1.6, 2.0, 2.3],
        "length": {"model": "from_weight", "a": 1e-5, "b": 3},
        "natural_mortality": 0.25,
        "maturity": [0, 0.3, 0.8, 1, 1, 1],
        "recruitment": {"model": "beverton_holt", "r0": 1000, "steepness": 0.7, "sd": 0.3},
    },
    "fleets": {
        "fishery": {
            "selectivity": {"model": "logistic", "age50": 2.3, "slope": 2},
            "catchability": {"base": 0.05},
            "history": {"driver": "effort", "values": [*range(1, 11), *range(11, 6, -1), *[4] * 5]},
        }
    },
    "indices": {
        "survey": {
            "selectivity": {"model": "logistic", "age50": 2, "slope": 2},
            "catchability": {"base": 0.01},
            "sample_size": 100,
        }
    },
}
_SURVEY_WITH_GAPS = _STOCK["indices"]["survey"] | {"start": 3, "skip": [9, 20, 22]}

PARTS = TrialParts(
    stock=_STOCK,
    with_gaps={"indices": {"survey": _SURVEY_WITH_GAPS}},
    without_error={"observation_error": False},
    places={
        "recruitment": at("stock.recruitment"),
        "catchability_change": at("fleets.fishery.catchability.changes", is_list=True),
        "selectivity": at("fleets.fishery.selectivity"),
        "selectivity_change": at("fleets.fishery.selectivity.changes", is_list=True),
        "length": at("stock.length"),
    },
)
