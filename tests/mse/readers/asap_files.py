"""An ASAP3 file, written from its documented layout and not from our reader."""

import numpy as np

from tests.mse.readers.support import admb_text

FREE, FIXED = 1, -1


def cv_of(sd):
    return np.sqrt(np.expm1(sd**2))


def block(at_age, logistic=((2, FREE),) * 2, double=((2, FREE),) * 4):
    """Each parameter is its guess and phase, and perhaps its lambda and CV."""
    return np.array([[*row, 0, 0.5][:4] for row in (*at_age, *logistic, *double)])


def asap_text(data, **changes):
    """Weight matrix 1 is the stock's, and each fleet has the next. `changes` replace parts."""
    years, ages = data.biology.weight.shape
    fleets, indices, biology = list(data.fleets.values()), list(data.indices.values()), data.biology
    nf, ni = len(fleets), len(indices)
    blocks = np.array(changes.get("blocks", np.ones((nf, years))), int)
    usual = block([(0.5, FREE)] * (ages - 2) + [(1, FIXED)] * 2)
    surveys = [
        np.c_[data.years, own.values, cv_of(own.sd), own.composition, own.sample_size]
        for own in indices
    ]
    parts = {
        "heading": "# ASAP VERSION 3.0",
        "sizes": [years, data.years[0], ages, nf, blocks.max(), ni],
        "mortality": biology.natural_mortality,
        "spawning": [0, biology.m_before_spawning[0, 0]],
        "maturity": biology.maturity,
        "matrices": [1 + nf],
        "weights": np.vstack([biology.weight, *(fleet.weight for fleet in fleets)]),
        "pointers": [*np.repeat(2 + np.arange(nf), 2), 1, 1, 1, 1],
        "blocks": blocks,
        "forms": [1] * blocks.max(),
        "selectivity": np.vstack([usual] * blocks.max()),
        "fleet_ages": [[1] * nf, [ages] * nf],
        "average_f": [1, ages, 1],
        "constants": [0],
        "release_mortality": [0] * nf,
        "comment": "# Catch",
        "catch": np.vstack([np.c_[fleet.composition, fleet.catch] for fleet in fleets]),
        "discards": np.zeros((nf * years, ages + 1)),
        "released": np.zeros((nf * years, ages)),
        "units": [[1 if index.unit == "biomass" else 2 for index in indices], [2] * ni],
        "index_weights": [1] * ni,
        "months": [1 + 12 * index.timing[0] for index in indices],
        "links": [-1] * ni,
        "index_forms": [1] * ni,
        "index_ages": np.transpose([index.ages for index in indices]),
        "has_ages": [1] * ni,
        "is_used": [1] * ni,
        "index_selectivity": np.vstack([usual] * ni),
        "surveys": np.vstack(surveys),
        # F, its steps, recruits, first numbers, catchability, its steps, the scaler, steepness.
        "phases": [1, 1, 1, 1, 1, FIXED, 1, FIXED],
        "recruit_cvs": [0.5] * years,
        "index_lambdas": [1] * ni,
        "catch_lambdas": [[1] * nf, [1] * nf],
        "catch_cvs": np.transpose([cv_of(fleet.catch_sd) for fleet in fleets]),
        "discard_cvs": np.zeros((years, nf)),
        "sample_sizes": np.transpose([fleet.sample_size for fleet in fleets]),
        "discard_sample_sizes": np.zeros((years, nf)),
        # Each prior is its lambdas and then its CVs.
        "first_f": [[0] * nf, [0.9] * nf],
        "f_steps": [[0] * nf, [0.9] * nf],
        "first_numbers": [0, 0.9],
        "recruit_lambda": [0],
        "first_catchability": [[0] * ni, [0.9] * ni],
        "catchability_steps": [[0] * ni, [0.9] * ni],
        "steepness": [0, 0.9],
        "scaler": [0, 0.9],
        "numbers_option": [1],
        "number_guesses": [100] * ages,
        "f_guesses": [0.2] * nf,
        "catchability_guesses": [0.01] * ni,
        "curve_guesses": [1, 1000, 1],
        "highest_f": [5, 0],
        "projection": [0] + [1] * nf + [data.years[-1] + 1] * 2 + [-1, 3, -99, 1],
        "mcmc": [0] * 9,
        "mark": [-23456],
    }
    assert changes.keys() <= parts.keys()
    return admb_text(*(parts | changes).values(), *(f"#${name}" for name in data.gears))
