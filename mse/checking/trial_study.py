"""A small study with one plug-in in its place."""

from collections.abc import Callable, Mapping
from typing import Any

from mse.checking.catalogue import KINDS
from mse.core.errors import InputError, suggest
from mse.core.options import abbreviate
from mse.core.plugins.slots import Plugin, find, registered
from mse.study.loading import problems_in
from mse.study.procedure import Procedure
from mse.study.scenarios import merge
from mse.study.schema import Study

Table = dict[str, Any]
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
_STEADY = {"rule": {"model": "constant_catch", "catch": 100}}


def _at(path: str, is_list: bool = False) -> Callable[[Any], Table]:
    def placed(value: Any) -> Table:
        value = [value] if is_list else value
        for key in reversed(path.split(".")):
            value = {key: value}
        return dict(value)

    return placed


_ESTIMATOR = "procedures.own.assessment"
_PLACES = {
    "assessment": _at(_ESTIMATOR),
    "rule": _at("procedures.own.rule"),
    "metric": _at("metrics.own.own"),
    "catchability_estimator": _at(f"{_ESTIMATOR}.catchability.fishery"),
    "selectivity_estimator": _at(f"{_ESTIMATOR}.selectivity.fishery"),
    "recruitment": _at("stock.recruitment"),
    "catchability_change": _at("fleets.fishery.catchability.changes", is_list=True),
    "selectivity": _at("fleets.fishery.selectivity"),
    "selectivity_change": _at("fleets.fishery.selectivity.changes", is_list=True),
    "length": _at("stock.length"),
}


def trial_study(given: object, options: Mapping[str, Any]) -> tuple[str, Study]:
    """Also the plug-in's kind."""
    with problems_in(given if isinstance(given, str) else "the plug-in"):
        kind, plugin = _identified(given)
        table: Table = {"replicates": 2, "years": {"history": 20, "projection": 4}}
        table["procedures"] = {"own": _STEADY}
        if kind == "operating_model":
            is_ours = "stock" in plugin.__pydantic_fields__ and isinstance(plugin, type)
            stock = merge(_STOCK, options) if is_ours else options
            return kind, Study.model_validate({**table, **stock, "operating_model": plugin})
        if kind == "procedure":
            return kind, Study.model_validate(
                table | _STOCK | {"procedures": {"own": {"model": plugin, **options}}}
            )
        if kind != "metric":
            plugin = plugin if isinstance(plugin, Plugin) else plugin.model_validate(options)
        if kind.endswith("estimator") or getattr(plugin, "needs_estimate", False):
            table["procedures"] = {"own": _STEADY | {"assessment": {"model": "catch_at_age"}}}
        return kind, Study.model_validate(merge(table | _STOCK, _PLACES[kind](plugin)))


def _identified(given: Any) -> tuple[str, Any]:
    if isinstance(given, str) and ":" not in given:
        kinds = [kind for kind in KINDS if given in registered(kind)]
        if not kinds:
            names = {name for kind in KINDS for name in registered(kind)}
            raise InputError(f"{given}: is no file, folder or plug-in; {suggest(given, names)}")
        return kinds[0], find(kinds[0], given)
    plugin = find("plug-in", given)
    if isinstance(plugin, Procedure):
        return "procedure", plugin
    if isinstance(plugin, Plugin) or (isinstance(plugin, type) and issubclass(plugin, Plugin)):
        return plugin.kind, plugin
    if isinstance(plugin, type) or not callable(plugin):
        raise InputError(
            f"{abbreviate(given)}: should subclass mse.Assessment, mse.Rule or their kin"
        )
    return "metric", plugin
