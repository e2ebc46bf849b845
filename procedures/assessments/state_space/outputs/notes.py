"""What a reader should be told of one replicate's fit."""

from collections.abc import Iterator

import numpy as np

from mse.core.errors import joined
from mse.data.observations import Observations
from procedures.assessments.shared.catchability.series import unidentified_power_note
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.options import StateSpaceOptions
from procedures.assessments.state_space.outputs.parameters import at_bounds
from procedures.assessments.state_space.outputs.verdict import unidentified_powers

_MOST_DISAGREEMENT = 1.5


def notes_on(fit: Fit) -> Iterator[str]:
    for name, is_unidentified in unidentified_powers(fit).items():
        if is_unidentified[0]:
            yield unidentified_power_note(name)
    if bounded := at_bounds(fit):
        yield (
            f"At a bound, and so taken as known: {joined(bounded)}. The data are fitted best "
            "there or beyond, which is no failure."
        )
    for series in fit.equations.series:
        if series.name.endswith("(total)"):
            count = int((series.residuals >= 0).sum())
            yield f"'{series.name}' is fitted with its stated sd in {count} years without ages."
    for name, given in fit.options.catch_series.items():
        yield f"'{name}' is fitted as a series of the {given.measures.replace('_', ' ')}."
    if not fit.options.survival.plus_group:
        yield "The fit has no plus group, but reference points and operating models keep one."


def catch_series_warnings(data: Observations, options: StateSpaceOptions) -> Iterator[str]:
    """A total in another unit would be fitted all the same, through F and the catch's sd."""
    for name, series in options.catch_series.items():
        basis = "landings" if series.measures == "landings" else "removals"
        reported = np.sum([fleet.counted(basis) for fleet in data.fleets.values()], axis=0)
        years, values = series.first_year + np.arange(len(series.values)), np.array(series.values)
        if series.measures == "catch_index" or not ((values > 0).any() and (reported > 0).any()):
            continue
        same_year = np.interp(years, data.years[reported > 0], reported[reported > 0])
        ratio = float(np.median((values / same_year)[values > 0]))
        if not 1 / _MOST_DISAGREEMENT < ratio < _MOST_DISAGREEMENT:
            yield (
                f"'{name}' is typically {ratio:.3g} times the {series.measures} that the numbers "
                "at age give in the same or the nearest years, which pulls F and SSB. Check its "
                "unit"
            )
