"""From the parts of an ASAP3 file to `Observations`."""

from pathlib import Path

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError, joined
from mse.data.observations import Biology, FleetData, IndexData, Observations
from mse.readers.asap import selectivity
from mse.readers.asap.catches import fleet_of, known, weighted_sd
from mse.readers.asap.layout import parse
from mse.readers.asap.priors import stated_priors
from mse.readers.asap.records import AsapFile
from mse.readers.asap.selectivity import Table
from mse.readers.shared.assembly import as_maturity, shares

_BY_NUMBERS, _BY_BIOMASS = 2, 3


def read_asap(path: Path) -> Observations:
    file, notes = parse(path), list[str]()

    def weights(matrix: int) -> Floats:
        """Only the matrices that are used need be whole."""
        for year, age in np.argwhere(file.life.weights[matrix] < 0)[:1]:
            place = f"weight matrix {matrix + 1}, year {file.years[year]}, age {age + 1}"
            raise InputError(f"{path}: {place} is negative; give the weight")
        return np.asarray(file.life.weights[matrix])

    pointers = file.life.pointers
    biology = _biology(file, weights(pointers[-2]), notes)
    fleets = {}
    for number, name in enumerate(file.fleet_names):
        is_discarding = (file.fleets.catch[number, 1, :, -1] > 0).any()
        fleet_weights = [
            weights(pointers[2 * number]),
            weights(pointers[2 * number + is_discarding]),
        ]
        fleets[name] = fleet_of(file, number, np.array(fleet_weights), notes)
    indices = {}
    for number, name in enumerate(file.index_names):
        if (file.indices.rows[number, :, 0] > 0).any():
            is_weighed = file.indices.is_by_weight[number].any()
            weight = weights(file.indices.weights[number]) if is_weighed else biology.weight
            indices[name] = _index(file, number, weight, notes)
    if skipped := [f"'{name}'" for name in file.index_names if name not in indices]:
        notes.append(f"Switched off or empty in the file, and so skipped: {joined(skipped)}.")
    summaries, options = _selectivity(file, fleets, indices, notes)
    fbar_weights = None
    if (weighting := file.fleets.fbar_weighting) in (_BY_NUMBERS, _BY_BIOMASS):
        fbar_weights = weights(pointers[-1]) if weighting == _BY_BIOMASS else 0 * biology.weight + 1
        kind = "biomass" if weighting == _BY_BIOMASS else "numbers"
        notes.append(
            f"As the file says, a fit with ages weights fbar by {kind}. In a study, every F is the "
            "unweighted mean over the same ages."
        )
    return Observations(
        years=file.years,
        ages=file.ages,
        biology=biology,
        fleets=fleets,
        indices=indices,
        fbar_ages=file.fleets.fbar_ages,
        fbar_weights=fbar_weights,
        stated_selectivity=summaries,
        stated_model={"selectivity": options} | stated_priors(file, list(indices), notes),
        notes=tuple(notes),
    )


def _biology(file: AsapFile, weight: Floats, notes: list[str]) -> Biology:
    life, maturity = file.life, file.life.maturity
    if (weight != life.weights[life.pointers[-1]]).any():
        notes.append("The spawning weights serve for total biomass too.")
    if life.is_fecundity or maturity.max() > 1:
        maturity = as_maturity(maturity if life.is_fecundity else maturity * weight, weight, notes)
    timing = np.full(weight.shape, life.spawning_time)
    return Biology(
        natural_mortality=life.natural_mortality,
        weight=weight,
        maturity=maturity,
        f_before_spawning=timing,
        m_before_spawning=timing,
    )


def _index(file: AsapFile, number: int, weight: Floats, notes: list[str]) -> IndexData:
    name, indices, rows = file.index_names[number], file.indices, file.indices.rows[number]
    values, cvs, sizes = rows[:, 0], rows[:, 1], rows[:, -1].clip(min=0)
    (first, last), link = indices.ages[number].tolist(), indices.links[number]
    counts, is_covered = known(rows[:, 2:-1]), (file.ages >= first) & (file.ages <= last)
    is_aged = (values > 0) & (sizes > 0) & indices.has_ages[number]
    if np.nansum(counts[is_aged][:, ~is_covered]) > 0:
        notes.append(f"'{name}' has ages {first} to {last}, so its samples of others are left out.")
    fish = np.where(is_covered & is_aged[:, None], counts, np.nan)
    is_biomass, has_ages_by_weight = indices.is_by_weight[number]
    if has_ages_by_weight:
        fish = fish / np.where(weight > 0, weight, np.nan)
    weight_of_totals = file.settings.index_lambdas[number]
    month = indices.months[number]
    timing = max(float(month) - 1, 0) / 12
    return IndexData(
        values=np.where(values > 0, values, np.nan),
        unit="biomass" if is_biomass else "numbers",
        sd=weighted_sd(name, cvs, weight_of_totals, values, notes),
        timing=(0.0, 1.0) if month < 0 else (timing, timing),
        ages=(first, last),
        composition=shares(fish),
        sample_size=sizes,
        fleet=file.fleet_names[link - 1] if link > 0 else None,
        weight=weight if is_biomass else None,
    )


def _selectivity(
    file: AsapFile, fleets: dict[str, FleetData], indices: dict[str, IndexData], notes: list[str]
) -> tuple[dict[str, Table], dict[str, Table]]:
    """By gear: its `stated_selectivity`, and its options with all the file's constraints."""
    summaries, options = {}, {}
    aged = {
        getattr(gear, "fleet", None) or name
        for name, gear in (fleets | indices).items()
        if np.isfinite(gear.composition).any()
    }
    every_age, forms, rows = file.ages > 0, file.fleets.forms, file.fleets.selectivity
    for name, blocks in zip(file.fleet_names, file.fleets.blocks, strict=True):
        changes = file.years[1:][np.diff(blocks) != 0].tolist()
        summaries[name] = selectivity.summary(forms[blocks], rows[blocks], every_age)
        summaries[name] |= {"blocks": {"years": changes}} if changes else {}
        by_block = {
            block: selectivity.block_options(forms[block], rows[block], every_age, name in aged)
            for block in dict.fromkeys(blocks.tolist())
        }
        options[name] = selectivity.in_periods(file.years, blocks, by_block)
        notes += _unselected(
            name, fleets[name], selectivity.is_fixed_at_zero(forms[blocks], rows[blocks])
        )
    for block in range(len(forms)):
        if (file.fleets.blocks == block).any(axis=1).sum() > 1:
            notes.append(f"Fleets share selectivity block {block + 1}, but each estimates its own.")
    for name, index in indices.items():
        number = [file.index_names.index(name)]
        forms, rows = file.indices.forms[number], file.indices.selectivity[number]
        covered = (file.ages >= index.ages[0]) & (file.ages <= index.ages[1])
        if index.fleet is None:
            summaries[name] = selectivity.summary(forms, rows, covered)
            options[name] = selectivity.block_options(forms[0], rows[0], covered, name in aged)
            notes += _unselected(name, index, selectivity.is_fixed_at_zero(forms, rows))
    if unaged := [f"'{name}'" for name in options if name not in aged]:
        notes.append(f"Without age samples, selectivity keeps the file's values: {joined(unaged)}.")
    return summaries, options


def _unselected(name: str, gear: FleetData | IndexData, is_zero: Flags) -> list[str]:
    if not (ages := 1 + np.flatnonzero((is_zero & (gear.composition > 0)).any(axis=0))).size:
        return []
    listed = joined(list(map(str, ages)))
    return [f"'{name}' has selectivity fixed at 0 at age {listed}, so its fish there are left out."]
