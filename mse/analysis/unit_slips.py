"""Amounts that are so far from the stock's own that their unit is probably wrong."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from mse.analysis.evaluation import Evaluation
from mse.study.scenarios import Table

# Kilotonnes for tonnes is a factor of 1,000, and a share for a biomass usually more.
_FAR = 100
_LEVELS = ("trigger", "limit", "escapement")


def unit_slips(results: Evaluation) -> list[str]:
    dataset, options = results.dataset, results.analysis.metrics
    ssb, catch = (_historical_range(results, name) for name in ("ssb", "catch"))
    found: list[str] = []
    if options.relative_to == "absolute":
        found += _slips({"metrics.limit": options.limit}, "SSB", ssb)
    for name, procedure in json.loads(dataset.attrs["study"])["procedures"].items():
        slips = [
            *_slips(_levels(procedure), "SSB", ssb),
            *_slips(_catches(procedure), "catch", catch),
        ]
        found += [f"in procedure '{name}', {slip}" for slip in slips]
    return found


def _historical_range(results: Evaluation, name: str) -> tuple[float, float]:
    """Of the values above 0, in the first replicate of every scenario."""
    history = slice(results.dataset.attrs["first_projection_year"] - 1)
    values = results.dataset[name].isel(replicate=0).sel(year=history).to_numpy()
    values = values[values > 0]
    return (float(np.quantile(values, 0.1)), float(values.max())) if values.size else (0.0, np.inf)


def _levels(procedure: Table) -> dict[str, Any]:
    """Those that are biomasses. A plug-in's option of such a name may be anything."""
    rule = procedure.get("rule") or {}
    if rule.get("relative_to", "absolute") != "absolute":
        return {}
    levels = {f"rule.{key}": rule.get(key) for key in _LEVELS if "relative_to" in rule}
    for key in ("tac_change_limit", "banking"):
        levels[f"{key}.above"] = (procedure.get(key) or {}).get("above")
    return levels


def _catches(procedure: Table) -> dict[str, Any]:
    agreed = max(procedure.get("agreed_catches") or [0])
    return {"agreed_catches": agreed, "tac_cap": procedure.get("tac_cap")}


def _slips(amounts: Table, what: str, usual: tuple[float, float]) -> Iterator[str]:
    low, high = usual
    for key, amount in amounts.items():
        is_given = isinstance(amount, int | float) and amount > 0
        is_no_cap = key == "tac_cap" and is_given and amount > high
        if is_given and not is_no_cap and not low / _FAR < amount < high * _FAR:
            yield (
                f"{key} is {amount:,.10g}, while historical {what} is about {low:,.6g} to "
                f"{high:,.6g}. It is a weight in that same unit"
            )
