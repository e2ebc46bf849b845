"""An iSCAM file, written from its documented layout and not from our reader."""

import numpy as np

from tests.mse.readers.support import admb_text


def iscam_text(data):
    """One fleet and one survey, with M = 0.3 and half mature at age 2.5."""
    (fleet,), (index,), years, ages = (
        data.fleets.values(),
        data.indices.values(),
        data.years,
        data.ages,
    )
    ones, seen = np.ones(len(years)), np.isfinite(index.values)
    return admb_text(
        *([years[0], years[-1], ages[0], ages[-1], 2], [1, 0], [1, 1]),
        *([0.3, 50, 0.3, 0, 1e-5, 3, 2.5, 0.5], np.c_[years, fleet.catch, 0 * ones]),
        [1, seen.sum(), 2 if index.unit == "biomass" else 1],
        np.c_[years, index.values, 2 * ones, ones, index.timing[0] * ones][seen],
        [2, len(years), seen.sum(), ages[0], ages[0], ages[-1], ages[-1]],
        *(np.c_[years, ones, fleet.composition], np.c_[years, 2 * ones, index.composition][seen]),
        *([len(years)], np.c_[years, data.biology.weight], [999]),
    )
