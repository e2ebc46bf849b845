"""The procedure in which `mse check` tries a plug-in, on a stock whose fleet is `fishery`."""

from typing import Any

from mse.checking.trial_parts import TRIED, Place, Table, TrialParts, at
from mse.contracts.procedure import Rule

_ASSESSMENT = {"model": "catch_at_age"}
_in_procedure = at(f"procedures.{TRIED}")


def _as_rule(rule: Rule) -> Table:
    assessment = {"assessment": _ASSESSMENT} if rule.needs_estimate else {}
    return _in_procedure({"rule": rule, **assessment})


def _as_estimator_of(process: str) -> Place:
    def placed(estimator: Any) -> Table:
        return _in_procedure({"assessment": _ASSESSMENT | {process: {"fishery": estimator}}})

    return placed


PARTS = TrialParts(
    procedure={"rule": {"model": "constant_catch", "catch": 100}},
    places={
        "assessment": at(f"procedures.{TRIED}.assessment"),
        "rule": _as_rule,
        "catchability_estimator": _as_estimator_of("catchability"),
        "selectivity_estimator": _as_estimator_of("selectivity"),
    },
)
