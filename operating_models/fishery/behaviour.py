"""What the fleets did before management and how they follow it, drawn once for a batch."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats
from mse.core.draws import Draws
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.uncertainty import factors


def draw_reporting(model: AgeStructuredOptions, draws: Draws) -> Floats:
    """Reported over true catch, by replicate, year and fleet."""
    rates = [
        fleet.reporting.build(draws.within("fleets", name, "reporting")).planned
        for name, fleet in model.fleets.items()
    ]
    return np.stack(rates, axis=2)


def draw_history(model: AgeStructuredOptions, years: Years, draws: Draws) -> Floats:
    """Each fleet's effort, F or catch, by replicate, historical year and fleet."""
    drivers = [
        draws.within("fleets", name, "history").value("scale", fleet.history.scale)
        * np.broadcast_to(fleet.history.values, years.history)
        * factors(model.uncertainty.history.get(name), draws)
        for name, fleet in model.fleets.items()
    ]
    return np.stack(drivers, axis=2)


@dataclass(frozen=True)
class Compliance:
    """How advice becomes what the fleets intend. Tables are by replicate, year and fleet."""

    shares: Floats | None
    """Of a TAC, by fleet. With None the fleets keep their mix of F."""
    counted_share: Floats
    """Of the true catch, which counts against the TAC: the reporting rate, or 1."""
    implementation: Floats
    """Intended over allowed catch or effort: multiplier x exp(sd e - sd^2 / 2), e normal."""

    @classmethod
    def draw(cls, model: AgeStructuredOptions, reporting: Floats, draws: Draws) -> Self:
        multiplier = draws.value("multiplier", model.implementation.multiplier)
        sd = draws.value("sd", model.implementation.sd)
        implementation = [
            multiplier * np.exp(sd * draws.within(name).normal("errors") - sd**2 / 2)
            for name in model.fleets
        ]
        fleets = model.fleets.values()
        shares = [0.0 if fleet.bycatch else fleet.share for fleet in fleets]
        counts_reports = [fleet.tac_applies_to == "reported_catch" for fleet in fleets]
        return cls(
            shares=None if None in shares else np.array(shares, dtype=float),
            counted_share=np.where(counts_reports, reporting, 1.0),
            implementation=np.stack(implementation, axis=2),
        )


def fleet_mix(f: Floats) -> Floats:
    """Each fleet's share of F, by replicate, year and fleet. Closed years keep the last mix."""
    total = f.sum(axis=2, keepdims=True)
    shares = np.divide(f, total, out=np.full_like(f, 1 / f.shape[2]), where=total > 0)
    last_open = np.maximum.accumulate(np.arange(f.shape[1])[:, None] * (total > 0), axis=1)
    return np.take_along_axis(shares, last_open, axis=1)
