"""What was understood of a stock's files."""

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.data.observations import FleetData, IndexData, Observations
from mse.diagnostics.data_doubts import data_doubts
from mse.readers.shared.at_age import spans


def describe_data(data: Observations) -> list[str]:
    biology, lines = data.biology, []
    lines.append(
        f"Years {data.years[0]} to {data.years[-1]}, ages {data.ages[0]} to {data.ages[-1]}+."
    )
    if data.fbar_ages:
        lines.append(f"F is averaged over ages {data.fbar_ages[0]} to {data.fbar_ages[1]}.")
    for label, table in (
        ("Natural mortality", biology.natural_mortality),
        ("Stock weight", biology.weight),
    ):
        varies = "changes" if not np.allclose(table, table[0], rtol=1e-4) else "is constant"
        lines.append(
            f"{label}: {table.min():.3g} to {table.max():.3g}; it {varies} over the years."
        )
    for name, fleet in data.fleets.items():
        facts = [f"catch in {fleet.unit}, {_range_of(fleet.catch)}"]
        facts += ["with discards"] * (fleet.landings is not None) + ["with effort"] * (
            fleet.effort is not None
        )
        if fleet.plus_group is not None:
            facts.append(f"sampled up to a plus group at age {fleet.plus_group}")
        lines += [
            f"Fleet '{name}': {', '.join(facts)}.",
            *_coverage(data, fleet, np.isfinite(fleet.catch)),
        ]
    for name, index in data.indices.items():
        start, end = index.timing
        when = f"at {start:.2f}" if start == end else f"over {start:.2f} to {end:.2f}"
        last = index.ages[1] if index.plus_group is None else f"{index.plus_group}+"
        facts = [f"{index.unit} of ages {index.ages[0]} to {last}", f"{when} of the year"]
        facts += ["with its own weights"] * (index.weight is not None)
        facts += [f"selecting as '{index.fleet}'"] * bool(index.fleet)
        lines += [f"Index '{name}': {', '.join(facts)}.", *_coverage(data, index, index.values > 0)]
    lines.append(
        "The files state no units: biomass is in the unit of numbers times that of weight."
    )
    lines += [f"Note: {note}" for note in data.notes]
    return [*lines, *(f"Warning: {doubt}." for doubt in data_doubts(data))]


def _range_of(values: Floats) -> str:
    known = values[np.isfinite(values)]
    return f"{known.min():,.6g} to {known.max():,.6g}" if len(known) else "all missing"


def _coverage(data: Observations, gear: FleetData | IndexData, has_total: Flags) -> list[str]:
    has_ages = np.asarray(np.isfinite(gear.composition).any(axis=1))
    return [
        f"  {label}: {spans(data.years, is_present)}"
        for label, is_present in (("totals", has_total), ("ages", has_ages))
    ]
