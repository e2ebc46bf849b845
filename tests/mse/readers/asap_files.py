"""An ASAP3 file, written from its documented layout and not from our reader."""

import numpy as np

from tests.mse.readers.support import admb_text


def asap_text(data, blocks=None, discards=None, months=None):
    """Weight matrix 1 is the stock's, and each fleet has the next."""
    years, ages = data.biology.weight.shape
    fleets, indices, biology = list(data.fleets.values()), list(data.indices.values()), data.biology
    nf, ni = len(fleets), len(indices)
    blocks = np.ones((nf, years)) if blocks is None else np.array(blocks)
    guesses = np.array(
        [[0.5, 1, 0, 0.5]] * (ages - 2) + [[1, -1, 0, 0.5]] * 2 + [[2, 1, 0, 0.5]] * 6
    )
    cv = lambda sd: np.sqrt(np.expm1(sd**2))  # noqa: E731
    units = [1 if index.unit == "biomass" else 2 for index in indices]
    surveys = [
        np.c_[data.years, own.values, cv(own.sd), own.composition, own.sample_size]
        for own in indices
    ]
    return admb_text(
        *("# ASAP VERSION 3.0", [years, data.years[0], ages, nf, blocks.max(), ni]),
        *(biology.natural_mortality, [0, biology.m_before_spawning[0, 0]], biology.maturity),
        *([1 + nf], biology.weight, *(fleet.weight for fleet in fleets)),
        [*np.repeat(2 + np.arange(nf), 2), 1, 1, 1, 1],
        *(blocks, [1] * int(blocks.max()), *[guesses] * int(blocks.max()), [1] * nf, [ages] * nf),
        *([1, ages], [1, 0], [0] * nf, "# Catch"),
        *(np.c_[fleet.composition, fleet.catch] for fleet in fleets),
        np.zeros((nf * years, ages + 1)) if discards is None else discards,
        *(np.zeros((nf * years, ages)), units, [2] * ni, [1] * ni),
        months or [1 + 12 * index.timing[0] for index in indices],
        *([-1] * ni, [1] * ni, *np.transpose([index.ages for index in indices]), [1] * 2 * ni),
        *(*[guesses] * ni, *surveys, [1] * 8, [0.5] * years, [1] * (ni + 2 * nf)),
        *(np.transpose([cv(fleet.catch_sd) for fleet in fleets]), np.zeros((years, nf))),
        *(np.transpose([fleet.sample_size for fleet in fleets]), np.zeros((years, nf))),
        *([0.9] * (4 * nf + 3 + 4 * ni + 4), [1] * (1 + ages + nf + ni + 5), [0] + [1] * nf),
        *([data.years[-1] + 1], [data.years[-1] + 1, -1, 3, -99, 1], [0] * 9, [-23456]),
        *(f"#${name}" for name in data.gears),
    )
