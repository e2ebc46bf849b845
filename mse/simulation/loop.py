"""The closed loop, for one batch of replicates of one scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from mse.contracts.estimate import Estimated
from mse.contracts.operating_model import OperatingModel, Orders, Simulation, Years
from mse.results.variables import ESTIMANDS, MANAGED, REFERENCE_POINTS, Record
from mse.simulation.draws import Draws
from mse.simulation.manager import Manager
from mse.study.schema import Procedure


def close_the_loop(
    simulation: Simulation, managers: Sequence[Manager], procedure: Procedure, years: Years
) -> None:
    """A study with no projection years stops after the first assessment."""
    first = years.first_projected
    for year in years.projected or [first]:
        if (year - first) % procedure.interval == 0:
            for member, manager in enumerate(managers):
                data = simulation.observe(member, last_year=year - procedure.data_lag)
                truth = simulation.truth(member) if procedure.is_reference else None
                estimate = manager.assess(year, data, truth)
                if years.projection:
                    manager.advise(year, estimate, data)
        if years.projection:
            catch, effort = zip(*(manager.apply(year) for manager in managers), strict=True)
            simulation.advance(Orders(np.array(catch), np.array(effort)))


@dataclass(frozen=True)
class Batch:
    """All that a worker needs."""

    scenario: int
    replicates: range
    model: OperatingModel
    procedures: Mapping[str, Procedure]
    years: Years
    seed: int

    @property
    def label(self) -> str:
        return f"{self.scenario}-{self.replicates.start}-{self.replicates.stop}"

    def run(self) -> Record:
        """Each variable by procedure and replicate, with any first errors and drawn parameters."""
        draws = Draws(self.seed, np.array(self.replicates), self.years.all)
        history = self.model.simulate_history(self.years, draws)
        layout = self.model.layout(self.years)
        records, errors, parameters = [], [], []
        for procedure in self.procedures.values():
            simulation = history.copy()
            managers = [
                Manager(procedure, self.years, layout, self.seed, r) for r in self.replicates
            ]
            close_the_loop(simulation, managers, procedure, self.years)
            parameters.append([manager.finish() for manager in managers])
            managed = {name: np.stack([m.record[name] for m in managers]) for name in MANAGED}
            records.append({**simulation.record(), **managed})
            errors.append(next((m.first_error for m in managers if m.first_error), ""))
        return {name: np.stack([record[name] for record in records]) for name in records[0]} | {
            **_estimands(parameters, [_truths(history, record) for record in records]),
            "procedures": np.array(list(self.procedures)),
            "first_error": np.array(errors),
            "parameter_names": np.array(list(draws.drawn_parameters), dtype=str),
            "parameter_values": np.array(list(draws.drawn_parameters.values())),
        }


def _truths(history: Simulation, record: Record) -> Mapping[str, Floats]:
    """Reference points are those of the last year that a fit saw."""
    last = (np.isfinite(record["final_ssb"]) * np.arange(record["ssb"].shape[1])).argmax(axis=1)
    points = {name: record[name][np.arange(len(last)), last] for name in REFERENCE_POINTS}
    return {**history.true_parameters(), **points}


def _estimands(
    found: list[list[Mapping[str, Estimated]]], truths: list[Mapping[str, Floats]]
) -> Record:
    """`found` is by procedure and replicate. A name may have a prefix before that of its truth."""
    names = sorted({name for own in found for parameters in own for name in parameters})
    values = np.full((len(names), len(ESTIMANDS), len(found), len(found[0])), np.nan)
    for table, name in zip(values, names, strict=True):
        for procedure, own in enumerate(found):
            table[:2, procedure] = np.transpose([p.get(name, (np.nan, np.nan)) for p in own])
        for key in (key for key in truths[0] if f".{name}".endswith(f".{key}")):
            table[2] = np.where(np.isnan(table[0]), np.nan, [own[key] for own in truths])
    return {"estimand_names": np.array(names, dtype=str), "estimand_values": values}
