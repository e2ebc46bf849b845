"""The coordinates and attributes of results.nc."""

import json
import platform
from collections.abc import Collection, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from mse.contracts.variables import FIRST_AFFECTED, FORMAT_VERSION, PARTS, names_of_parts
from mse.data.observations import Layout
from mse.storage.pieces import Piece
from mse.study.descriptions import descriptions
from mse.study.disclosure import cautions, first_affected_year, what_is_told
from mse.study.schema import Study

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "dask", "pydantic")


def labels_across(layouts: Sequence[Layout]) -> dict[str, list[str]]:
    """The gears, areas, sexes and seasons of any of these, in the order in which they appear."""
    each = [{"gear": list(layout.gears), **names_of_parts(layout)} for layout in layouts]
    return {
        dimension: list(dict.fromkeys(name for labels in each for name in labels[dimension]))
        for dimension in ("gear", *PARTS)
    }


def _what_indices_count(layouts: Sequence[Layout]) -> dict[str, dict[str, Any]]:
    """As the first scenario that has each index defines it. New data are summed in the same way."""
    found: dict[str, dict[str, Any]] = {}
    for layout in layouts:
        for name, gear in layout.gears.items():
            if not gear.is_fleet and name not in found:
                first, last = map(int, gear.ages)
                found[name] = {"unit": gear.unit, "first_age": first, "last_age": last}
                found[name]["includes_older"] = bool(last >= layout.ages[-1])
    return found


def frame_of(study: Study, pieces: Sequence[Piece], dimensions: Collection[str]) -> xr.Dataset:
    """It has an area, a sex or a season only if that is among the variables' `dimensions`."""
    scenarios, procedures = study.crossed_scenarios, study.procedures.values()
    layouts = [scenario.model.layout(study.years) for scenario in scenarios]
    labels = labels_across(layouts)
    lags = [p.lead + (1 if p.is_reference else p.data_lag.shortest) for p in procedures]
    first = study.years.first_projected
    described: dict[str, tuple[Any, Any, str]] = {
        "scenario": ("scenario", [s.name for s in scenarios], "scenario, named by its levels"),
        "procedure": ("procedure", list(study.procedures), "management procedure"),
        "replicate": ("replicate", np.arange(study.replicates), "replicate, counted from 0"),
        "year": ("year", study.years.all, "year"),
        "gear": ("gear", labels["gear"], "fleet or index"),
        **{part: (part, labels[part], part) for part in PARTS if part in dimensions},
        "factor": ("factor", np.array(list(study.scenarios), dtype=str), "factor of the scenarios"),
        "level": (
            ("scenario", "factor"),
            np.array([list(s.levels.values()) for s in scenarios], dtype=str),
            "level of each factor",
        ),
        "parameter": (
            "parameter",
            np.array(sorted({n for p in pieces for n in p.parameters}), dtype=str),
            "drawn parameter",
        ),
        "estimand": (
            "estimand",
            np.array(sorted({n for p in pieces for n in p.estimands}), dtype=str),
            "estimated parameter",
        ),
        "reference": (
            "procedure",
            [p.is_reference for p in procedures],
            "whether it sees the truth",
        ),
        "perfect_twin": (
            "procedure",
            [study.perfect_twin(p) for p in procedures],
            "the same rule with perfect information",
        ),
        "data_lag": ("procedure", lags, "years from the last data to the advice"),
        "applicable": (
            ("scenario", "procedure"),
            [[p.applies_to(s) for p in procedures] for s in scenarios],
            "whether it was run in every replicate",
        ),
        FIRST_AFFECTED: (
            ("scenario", "procedure"),
            [[first_affected_year(p, s, first) for p in procedures] for s in scenarios],
            "first year whose SSB the advice can change",
        ),
        "scenario_key": ("scenario", list(study.scenario_keys), "digest of what it simulates"),
        "procedure_key": ("procedure", list(study.procedure_keys), "digest of what it does"),
    }
    if study.store_ages:
        described["age"] = (
            "age",
            np.unique(np.concatenate([layout.ages for layout in layouts])),
            "age in years",
        )
    versions = [f"Python {platform.python_version()}", *(f"{n} {version(n)}" for n in _LIBRARIES)]
    return xr.Dataset(
        coords={
            name: (*description[:2], {"long_name": description[2], "units": "1"})
            for name, description in described.items()
        },
        attrs={
            "title": study.title,
            "format_version": FORMAT_VERSION,
            "fishery_mse_version": version("fishery-mse"),
            "versions": ", ".join(versions),
            "seed": study.seed,
            "first_projection_year": study.years.first_projected,
            "fingerprint": study.fingerprint(),
            "study": study.to_json(),
            "cautions": json.dumps(cautions(study)),
            "descriptions": json.dumps(descriptions(study)),
            "indices": json.dumps(_what_indices_count(layouts)),
            "told": json.dumps(
                {n: what_is_told(p, study.crossed_scenarios) for n, p in study.procedures.items()}
            ),
        },
    )
