"""From finished batches to one labelled dataset."""

from enum import IntEnum
from importlib.metadata import version
from math import prod
from typing import Any

import numpy as np
import psutil
import xarray as xr

from mse.arrays import Floats
from mse.contracts.estimate import FitStatus
from mse.errors import InputError
from mse.results.variables import ESTIMANDS, FORMAT_VERSION, RUN_DIMENSIONS, VARIABLES, Record
from mse.simulation.manager import AdviceStatus
from mse.study.schema import WHOLE_PROJECTION, Study

_STATUSES: dict[str, type[IntEnum]] = {"fit_status": FitStatus, "advice_status": AdviceStatus}


class Assembly:
    def __init__(self, study: Study) -> None:
        self._study = study
        scenarios = study.crossed_scenarios
        self._own_gears = [list(s.model.layout(study.years).gears) for s in scenarios]
        self._gears = list(dict.fromkeys(gear for gears in self._own_gears for gear in gears))
        self._runs = len(scenarios), len(study.procedures), study.replicates
        sizes = {"year": len(study.years.all), "gear": len(self._gears)}
        _refuse_if_too_large(
            prod(self._runs) * sum(v.blank(sizes).nbytes for v in VARIABLES.values())
        )
        self._arrays = {name: v.blank(sizes, self._runs) for name, v in VARIABLES.items()}
        self._parameters: dict[str, Floats] = {}
        self._estimands: dict[str, Floats] = {}
        self._errors: dict[tuple[int, int, int], str] = {}

    def add(self, scenario: int, replicates: range, record: Record) -> None:
        rows = slice(replicates.start, replicates.stop)
        gears = [self._gears.index(gear) for gear in self._own_gears[scenario]]
        procedures = [list(self._study.procedures).index(name) for name in record["procedures"]]
        for name in VARIABLES.keys() & record.keys():
            columns = gears if "gear" in VARIABLES[name].dimensions else slice(None)
            for procedure, values in zip(procedures, record[name], strict=True):
                self._arrays[name][scenario, procedure, rows][..., columns] = values
        for name, values in zip(record["parameter_names"], record["parameter_values"], strict=True):
            if name not in self._parameters:
                self._parameters[str(name)] = np.full(self._runs[::2], np.nan)
            self._parameters[name][scenario, rows] = values
        for name, values in zip(record["estimand_names"], record["estimand_values"], strict=True):
            if name not in self._estimands:
                self._estimands[str(name)] = np.full((len(ESTIMANDS), *self._runs), np.nan)
            self._estimands[name][:, scenario, procedures, rows] = values
        for procedure, error in zip(procedures, record["first_error"], strict=True):
            if error:
                self._errors[scenario, procedure, replicates.start] = str(error)

    def dataset(self) -> xr.Dataset:
        study = self._study
        variables: dict[str, Any] = {
            name: (
                (*RUN_DIMENSIONS, *variable.dimensions),
                self._arrays[name],
                {"long_name": variable.long_name, "units": variable.units} | _flags(name),
            )
            for name, variable in VARIABLES.items()
        }
        first_errors = np.full(self._runs[:2], "", dtype=object)
        for key in sorted(self._errors, reverse=True):
            first_errors[key[:2]] = self._errors[key]
        variables["first_error"] = (
            ("scenario", "procedure"),
            first_errors.astype(str),
            {"long_name": "first exception that the procedure raised, if any", "units": "1"},
        )
        parameters = sorted(self._parameters)
        variables["drawn_value"] = (
            ("parameter", "scenario", "replicate"),
            np.reshape([self._parameters[p] for p in parameters], (-1, *self._runs[::2])),
            {"long_name": "value of a parameter given as a distribution", "units": "its own"},
        )
        estimands = sorted(self._estimands)
        for position, (name, long_name) in enumerate(ESTIMANDS.items()):
            values = np.reshape(
                [self._estimands[e][position] for e in estimands], (-1, *self._runs)
            )
            attributes: dict[str, Any] = {"long_name": long_name, "units": "its own"}
            variables[name] = ("estimand", *RUN_DIMENSIONS), values, attributes
        attributes = {
            "title": study.title,
            "format_version": FORMAT_VERSION,
            "fishery_mse_version": version("fishery-mse"),
            "seed": study.seed,
            "first_projection_year": study.years.first_projected,
            "limit": study.metrics.limit,
            "limit_relative_to": study.metrics.relative_to,
            "fingerprint": study.fingerprint(),
            "study": study.to_json(),
        }
        coordinates = self._coordinates() | {"parameter": np.array(parameters, dtype=str)}
        coordinates["estimand"] = np.array(estimands, dtype=str)
        return xr.Dataset(variables, coordinates, attributes)

    def _coordinates(self) -> dict[str, Any]:
        study, projected = self._study, self._study.years.projected
        periods = {WHOLE_PROJECTION: (projected[0], projected[-1])} if projected else {}
        periods |= study.metrics.periods
        bounds = np.array(list(periods.values()), dtype=np.int64).reshape(-1, 2)
        levels = [list(scenario.levels.values()) for scenario in study.crossed_scenarios]
        procedures = study.procedures.values()
        applicable = [[p.applies_to(s) for p in procedures] for s in study.crossed_scenarios]
        return {
            "scenario": [scenario.name for scenario in study.crossed_scenarios],
            "procedure": list(study.procedures),
            "replicate": np.arange(study.replicates),
            "year": study.years.all,
            "gear": self._gears,
            "factor": np.array(list(study.scenarios), dtype=str),
            "level": (("scenario", "factor"), np.array(levels, dtype=str)),
            "reference": ("procedure", [procedure.is_reference for procedure in procedures]),
            "applicable": (("scenario", "procedure"), applicable),
            "data_lag": ("procedure", [1 if p.is_reference else p.data_lag for p in procedures]),
            "period": np.array(list(periods), dtype=str),
            "period_start": ("period", bounds[:, 0]),
            "period_end": ("period", bounds[:, 1]),
        }


def _flags(name: str) -> dict[str, Any]:
    """Status codes and their meanings, as the CF conventions write them."""
    if name not in _STATUSES:
        return {}
    return {
        "flag_values": np.array(list(_STATUSES[name]), dtype=np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in _STATUSES[name]),
    }


def _refuse_if_too_large(size: int) -> None:
    memory = psutil.virtual_memory().total
    if 2 * size > memory:
        raise InputError(
            f"replicates: the results would need {2 * size / 1e9:,.0f} GB of memory, and this "
            f"machine has {memory / 1e9:,.0f}; use fewer replicates, scenarios or procedures"
        )
