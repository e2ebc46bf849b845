"""The closed loop, for one batch of replicates of one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.contracts.operating_model import OperatingModel, Simulation, Years
from mse.contracts.variables import (
    ESTIMANDS,
    NUMBERS_BY_PART,
    OPTIONAL,
    REFERENCE_POINTS,
    REQUIRED,
    Record,
    names_of_parts,
    possible_variables,
)
from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.core.errors import InputError
from mse.data.observations import Layout
from mse.loop.faults import Watcher
from mse.loop.manager import Manager
from mse.study.procedure import Procedure


def close_the_loop(simulation: Simulation, manager: Manager, years: Years) -> None:
    """A study with no projection years stops after the first assessment."""
    manager.start(simulation)
    for year in years.projected or [years.first_projected]:
        for decide_or_revise in manager.steps_in(year):
            decide_or_revise(year, simulation)
        if years.projection:
            simulation.advance(manager.orders(year))


@dataclass(frozen=True)
class Batch:
    """All that a worker needs. The scenario and the procedures are known by their keys."""

    scenario: str
    replicates: range
    model: OperatingModel
    procedures: Mapping[str, Procedure]
    years: Years
    seed: int
    store_ages: bool = False
    is_isolated: bool = False
    """If so, it has one procedure, which runs in a process of its own."""
    regroups: bool = False
    """For `mse check`: a batch plug-in then meets its replicates in changing company."""

    def run(self, watcher: Watcher | None = None) -> Record:
        """As a `Piece` holds it."""
        draws = Draws(self.seed, np.array(self.replicates), self.years.all)
        history = self.model.simulate_history(self.years, draws)
        layout = self.model.layout(self.years)
        records, errors, parameters = [], [], []
        for procedure in self.procedures.values():
            simulation = history.copy()
            manager = Manager(
                procedure, self.years, layout, self.seed, self.replicates, watcher, self.regroups
            )
            close_the_loop(simulation, manager, self.years)
            parameters.append(manager.finish())
            records.append(self._to_store(_true_record(simulation) | manager.record, layout))
            errors.append(manager.log.first_error)
        return _by_procedure(records) | {
            **_estimands(parameters, [_truths(history, record) for record in records]),
            "scenario_key": np.array(self.scenario),
            "procedure_keys": np.array(list(self.procedures)),
            "replicate_span": np.array([self.replicates.start, self.replicates.stop]),
            "gear": np.array(list(layout.gears)),
            "age": layout.ages,
            **{part: np.array(names, dtype=str) for part, names in names_of_parts(layout).items()},
            "first_error": np.array(errors),
            "parameter_names": np.array(list(draws.drawn_parameters), dtype=str),
            "parameter_values": np.array(list(draws.drawn_parameters.values())),
        }

    def _to_store(self, record: Record, layout: Layout) -> Record:
        labels = names_of_parts(layout)
        wanted = possible_variables(labels, self.store_ages)
        if wanted.keys() & NUMBERS_BY_PART.keys() and "numbers_by_area_and_sex" in record:
            numbers = record["numbers_by_area_and_sex"]
            record = record | {
                "numbers_by_area": numbers.sum(axis=-2),
                "numbers_by_sex": numbers.sum(axis=-3),
            }
        sizes = {part: len(names) for part, names in labels.items()}
        sizes |= {"year": len(layout.years), "gear": len(layout.gears), "age": len(layout.ages)}
        for name in wanted.keys() & record.keys() & OPTIONAL.keys():
            dimensions = wanted[name].dimensions
            shape = len(self.replicates), *(sizes[dimension] for dimension in dimensions)
            if record[name].shape != shape:
                cause = f"its record's {name} has the shape {record[name].shape}"
                mend = f"give {shape}, by replicate, {', '.join(dimensions)}"
                raise InputError(f"operating_model: {cause}; {mend}")
        return {name: record[name] for name in wanted if name in record}


def _by_procedure(records: list[Record]) -> Record:
    """Without the variables that are blank. One that only some procedures have is NaN in others."""
    known = {
        name: values
        for record in records
        for name, values in record.items()
        if not np.isnan(values).all()
    }
    return {
        name: np.stack([r[name] if name in r else np.full(like.shape, np.nan) for r in records])
        for name, like in known.items()
    }


def _true_record(simulation: Simulation) -> Record:
    record = dict(simulation.record())
    if missing := [name for name in REQUIRED if name not in record]:
        raise InputError(f"operating_model: its record lacks {', '.join(missing)}; add them")
    return {"landings": record["catch"], "discards": 0 * record["catch"]} | record


def _truths(history: Simulation, record: Record) -> Mapping[str, Floats]:
    """Reference points are those of the last year that a fit saw."""
    last = (np.isfinite(record["final_ssb"]) * np.arange(record["ssb"].shape[1])).argmax(axis=1)
    points = {name: record[name][np.arange(len(last)), last] for name in REFERENCE_POINTS}
    return {**history.true_parameters(), **points}


def _estimands(found: list[dict[str, Floats]], truths: list[Mapping[str, Floats]]) -> Record:
    """Both lists are by procedure. A name may have a prefix before that of its truth."""
    names = sorted({name for parameters in found for name in parameters})
    replicates = len(truths[0][REFERENCE_POINTS[0]])
    values = np.full((len(names), len(ESTIMANDS), len(found), replicates), np.nan)
    for table, name in zip(values, names, strict=True):
        for procedure, parameters in enumerate(found):
            if name in parameters:
                table[:2, procedure] = parameters[name].T
        for key in (key for key in truths[0] if f".{name}".endswith(f".{key}")):
            table[2] = np.where(np.isnan(table[0]), np.nan, [truth[key] for truth in truths])
    return {"estimand_names": np.array(names, dtype=str), "estimand_values": values}
