"""All that the page's script reads. Scenarios and procedures are referred to by position."""

import re
import shlex
from typing import Any

from mse.analysis.evaluation import Evaluation
from mse.report.content.areas import areas_data
from mse.report.content.details import details
from mse.report.content.estimation import errors_as_metrics
from mse.report.content.grids import heat_maps
from mse.report.content.naming import Naming
from mse.report.content.numbers import listed
from mse.report.content.performance import performance
from mse.report.content.yearly import yearly


def page_data(whole: Evaluation, naming: Naming) -> dict[str, Any]:
    from scipy.special import stdtrit

    results = naming.results
    dataset, options = results.dataset, results.analysis.metrics
    positions = [{n.name: at for at, n in enumerate(own)} for own in naming.factors.values()]
    return {
        "hasProjection": results.has_projection,
        "firstProjected": int(dataset.attrs["first_projection_year"]),
        "replicates": dataset.sizes["replicate"],
        "student": listed(stdtrit(dataset.sizes["replicate"] - 1, 0.975), None),
        "weightUnit": options.units.shown_weight,
        "limit": naming.limit,
        "factors": _factors(results, naming),
        "scenarios": [
            {"label": label, "levels": [of[n] for of, n in zip(positions, levels, strict=True)]}
            for label, levels in zip(naming.scenarios, dataset["level"].to_numpy(), strict=True)
        ],
        "procedures": _procedures(whole, naming),
        "applicable": dataset["applicable"].to_numpy().tolist(),
        "details": details(results),
        "yearly": yearly(results),
        "areas": areas_data(results),
        "grids": heat_maps(whole) if whole.has_projection else [],
        **(performance(results, naming) if results.has_projection else errors_as_metrics(results)),
    }


def _factors(results: Evaluation, naming: Naming) -> list[dict[str, Any]]:
    options = results.analysis.metrics
    return [
        {
            "name": factor,
            "levels": [
                {
                    "label": level.label,
                    "weight": options.weights.get(factor, {}).get(level.name, 1.0),
                    "isTest": level.name in options.robustness.get(factor, ()),
                }
                for level in levels
            ],
        }
        for factor, levels in naming.factors.items()
    ]


def _procedures(whole: Evaluation, naming: Naming) -> list[dict[str, Any]]:
    results = naming.results
    references, told = results.dataset["reference"].to_numpy().tolist(), results.told()
    ranges, units = results.index_ranges, whole.analysis.metrics.units.indices
    return [
        {
            **named._asdict(),
            "quoted": shlex.quote(named.name),
            "isReference": is_reference,
            "firstTold": _first_fact(told.get(named.name, "")),
            "rule": naming.part_of(named.name, "rule") or "",
            "curve": naming.part_of(named.name, "curve"),
            "indices": [
                {
                    "name": index,
                    "unit": units.get(str(index), ""),
                    "years": rows["year"].tolist(),
                    **{key: listed(rows[key]) for key in ("low", "median", "high")},
                }
                for index, rows in ranges[ranges["procedure"] == named.name].groupby(
                    "index", sort=False
                )
            ],
        }
        for named, is_reference in zip(naming.procedures, references, strict=True)
    ]


def _first_fact(told: str) -> str:
    """From the stored sentence on what an assessment is told of the truth."""
    found = re.match(r"It is told the operating model's (.+?)(,| and )", told)
    return found[1] if found else ""
