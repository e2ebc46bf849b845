"""From a report to a fit, with the checks of the collapsed stock against the report's totals."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.errors import InputError, joined
from mse.data.observations import Observations
from mse.readers.fits.other_fit import OtherFit
from mse.readers.fits.report_sso import USUAL_NAME, Report
from mse.readers.fits.stock_synthesis.divided import divided_fit, obstacle_to_dividing
from mse.readers.fits.stock_synthesis.fleets import Fleet, dead_catches, fleet_of
from mse.readers.fits.stock_synthesis.indices import Indices
from mse.readers.fits.stock_synthesis.mortality import mortality_of
from mse.readers.fits.stock_synthesis.outline import Outline
from mse.readers.fits.stock_synthesis.parts import Parts
from mse.readers.fits.stock_synthesis.population import Population
from mse.readers.fits.stock_synthesis.recruitment import Recruitment
from mse.readers.fits.stock_synthesis.spawning import Spawning
from mse.readers.shared.assembly import unique_names

_WORST_GAP = 0.15


def read_stock_synthesis(path: Path) -> OtherFit:
    report, notes = Report(path), list[str]()
    if not any(map(report.has, ("DEFINITIONS", "TIME_SERIES", "NUMBERS_AT_AGE"))):
        mend = f"give the {USUAL_NAME} that Stock Synthesis wrote, with its spaces and lines"
        cause = "is empty" if report.is_empty else "has none of the titles of a report"
        raise InputError(f"{path}: {cause}; {mend}")
    outline, recruitment = Outline(report), Recruitment(report)
    population = Population(outline)
    catches = dead_catches(population)
    caught = np.sum(list(catches.values()), axis=0)
    mortality = mortality_of(
        population, caught, recruitment.settled_share(population, notes), notes
    )
    spawning = Spawning(population, mortality, recruitment.value("FracFemale_GP_1", 0, 1, 0.5))
    fleets = {
        gear.name: fleet_of(population, mortality, gear, catch, caught)
        for gear, catch in catches.items()
    }
    notes.insert(0, _collapse_note(population, spawning, list(fleets.values())))
    biology = spawning.biology(notes)
    curve = recruitment.curve(outline.years.tolist(), notes)
    reader = Indices(population, mortality, spawning)
    by_gear = reader.read()
    names = unique_names([gear.name + " CPUE" * (gear in catches) for gear in by_gear], fleets)
    indices = dict(zip(names, by_gear.values(), strict=True))
    notes += [*reader.remarks.notes(), *_other_notes(outline, recruitment)]
    data = Observations(
        years=outline.years,
        ages=population.ages,
        biology=biology,
        fleets={name: fleet.data for name, fleet in fleets.items()},
        indices={name: index.data for name, index in indices.items()},
        notes=tuple(notes),
    )
    fit = OtherFit(
        data=data,
        numbers=mortality.numbers,
        f_at_age={name: fleet.f_at_age for name, fleet in fleets.items()},
        index_selectivity={name: index.selectivity for name, index in indices.items()},
        recruitment=curve,
    )
    if not (parts := Parts(population, mortality, caught)).is_divided:
        return fit
    if obstacle := obstacle_to_dividing(parts):
        return replace(fit, why_collapsed=obstacle)
    try:
        return replace(fit, divided=divided_fit(parts, spawning, catches, indices))
    except InputError as error:  # in a table that the collapsed stock does not need
        return replace(fit, why_collapsed=f"a table cannot be read ({error})")


def _collapse_note(population: Population, spawning: Spawning, fleets: list[Fleet]) -> str:
    outline = population.outline
    stated = np.sum([outline.totals(f"dead(B):_{gear.number}") for gear in outline.fleets], axis=0)
    rebuilt = np.sum([fleet.rebuilt_catch for fleet in fleets], axis=0)
    catch_gap = (np.abs(rebuilt - stated) / stated.clip(0.01 * stated.max() + 1e-100)).max()
    gaps = (
        f"SSB differs from the report's by up to {spawning.gap:.1%}, and catch by {catch_gap:.1%}"
    )
    if not max(spawning.gap, catch_gap) <= _WORST_GAP:
        mend = "write the report again, or give tables of numbers and F at age instead"
        raise InputError(f"{outline.report.path}: summed from its tables at age, {gaps}; {mend}")
    areas, sexes, morphs = (
        len(set(population.traits.get(t, [1]))) for t in ("Area", "Sex", "Morph")
    )
    parts = {
        "sexes": sexes,
        f"{areas} areas": areas,
        f"{morphs // sexes} morphs (growth patterns, settlements and platoons)": morphs // sexes,
        f"{len(outline.seasons)} seasons": len(outline.seasons),
    }
    several = [name for name, count in parts.items() if count > 1]
    start = f"The model's {joined(several)} are summed in these data. " if several else ""
    return f"{start}From the tables at age, {gaps}. Both are scaled to the report's totals."


def _other_notes(outline: Outline, recruitment: Recruitment) -> list[str]:
    notes, last = [], outline.years[-1]
    if abs(outline.year_length - 1) > 0.01:
        notes.append(
            f"Each of the model's years lasts {outline.year_length:g} of a calendar year. Ages, "
            "rates and the projection are all in those steps."
        )
    if (retro := outline.report.setting("Retro_year", -9999, 9999, default=last)) < last:
        notes.append(f"This is a retrospective run, fitted to the data up to {retro:g} only.")
    extra = [label for label in recruitment.parameters if label.startswith("Q_extraSD")]
    if any(recruitment.value(label, -100, 100, 0) for label in extra):
        notes.append("The sds of indices include the extra sd that the fit added.")
    return [*notes, "Age samples are simulated, in the history too."]
