"""iSCAM files, written from the order in which iscam.tpl reads them and not from our reader."""

import tempfile
from pathlib import Path

import numpy as np

import mse
from tests.mse.readers.support import admb_text


def iscam_text(data, catch_types=True):
    """One fleet and one survey, with M = 0.3 and half mature at age 2.5."""
    (fleet,), (index,), years, ages = (
        data.fleets.values(),
        data.indices.values(),
        data.years,
        data.ages,
    )
    ones, seen = np.ones(len(years)), np.isfinite(index.values)
    return admb_text(
        *([years[0], years[-1], ages[0], ages[-1], 2], [1, 0], *[[1, 1]] * catch_types),
        *([0.3, 50, 0.3, 0, 1e-5, 3, 2.5, 0.5], np.c_[years, fleet.catch, 0 * ones]),
        [1, seen.sum(), 2 if index.unit == "biomass" else 1],
        np.c_[years, index.values, 2 * ones, ones, index.timing[0] * ones][seen],
        [2, len(years), seen.sum(), ages[0], ages[0], ages[-1], ages[-1]],
        *(np.c_[years, ones, fleet.composition], np.c_[years, 2 * ones, index.composition][seen]),
        *([len(years)], np.c_[years, data.biology.weight], [999]),
    )


# What each later version adds to the first that had areas, groups and sexes.
VERSIONS = {
    "first": set(),
    "effective sizes": {"maturity", "sizes"},
    "tables of weights": {"maturity", "sizes", "tables"},
    "length flags": {"maturity", "sizes", "tables", "flags"},
    "sd of catch": {"maturity", "sizes", "tables", "flags", "catch sd"},
    "ageing errors": {"maturity", "sizes", "tables", "flags", "catch sd", "ageing"},
    "mean weights": {"maturity", "sizes", "tables", "flags", "delay"},
    "sample sizes": {"maturity", "sizes", "tables", "flags", "delay", "dirichlet"},
}


def later_text(data, has):
    """The same stock in a later layout, with two sexes that are alike."""
    (fleet,), (index,) = data.fleets.values(), data.indices.values()
    years, ages, seen = data.years, data.ages, np.isfinite(index.values)

    def same(*values):
        return np.tile(values, (len(years), 1))

    def only(feature, *parts):
        return parts if feature in has else ()

    def aged(gear, composition):
        codes = (*only("dirichlet", 37), gear, 1, 1, 0, *only("ageing", 1))
        return np.c_[years, same(*codes), composition]

    errors = (0.18, 0.24) if "ageing" in has else (1,)
    return admb_text(
        *np.c_[[1, 1, 2, years[0], years[-1], ages[0], ages[-1], 2, *only("dirichlet", 0.7)]],
        [1, 0],
        np.repeat([[50], [0.3], [0], [1e-5], [3], [2.5], [0.5]], 2, axis=1),
        *only("maturity", [0], [0]),
        *only("delay", [2, 2], [0.9, 0.9], [0.8, 0.8], [0.7, 0.7]),
        *only("ageing", [1], ages, 0 * ages + 0.01),
        [len(years)],
        np.c_[(years, same(1, 1, 1, 0, 1), fleet.catch, *only("catch sd", fleet.catch_sd))],
        *([1], [seen.sum()], [1]),
        np.c_[years, index.values, same(2, 1, 1, 0, *errors, index.timing[0])][seen],
        *([2], [len(years), seen.sum()], ages[[0, 0]], ages[[-1, -1]]),
        *(*only("sizes", [0, 0]), *only("flags", [1, 1]), *only("dirichlet", [100], [0])),
        *(aged(1, fleet.composition), aged(2, index.composition)[seen]),
        *(*only("tables", [1]), [len(years)], np.c_[years, same(1, 1, 1, 0), data.biology.weight]),
        *only("delay", [1], [1], [years[0], 2.5, 1, 1, 1, 0, 0]),
        [999],
    )


# Small files by section, so that a test can replace one. A slash ends a line. Length is 10 at
# every age but 0, so the growth curve gives a weight of 2.
EARLIER = {
    "dimensions": "2001/2003/1/3/2",
    "allocation": "1 0",
    "types": "1 0",
    "biology": "0.2/10 50 0/0.002 3/2 0.5",
    "catch": "2001 10 0/2002 20 0/2003 30 0",
    "surveys": "1/2/2/2001 50 2 1 0.5/2003 40 2 1 0.5",
    "samples": "1/2/1/3/2001 1 5 3 2/2002 1 1 1 2",
    "weights": "0",
    "end": "999",
}
LATER = {
    "dimensions": "1/1/1/2001/2003/1/3/2",
    "allocation": "1 0",
    "biology": "10/50/0/0.002/3/2/0.5",
    "maturity": "0/0",
    "catch": "3/2001 1 1 1 0 1 10/2002 1 1 1 0 1 20/2003 1 1 1 0 1 30",
    "surveys": "1/2/2/2001 50 2 1 1 0 1 0.5/2003 40 2 1 1 0 1 0.5",
    "samples": "1/2/1/3/0/1/2001 1 1 1 0 5 3 2/2002 1 1 1 0 1 1 2",
    "weights": "1/0",
    "end": "999",
}
CONTROL = {
    "count": "7",
    "unfished": "7 0 10 1 0 0 10",
    "steepness": "0.7 0.2 1 2 3 10 5",
    "mortality": "-1.2039728043 -3 2 -1 1 -1.6094379124 0.1",
    "recruits": "7 0 10 1 0 0 10/7 0 10 1 0 0 10",
    "variances": "0.2 0.01 0.99 3 3 3 5/1.25 0.01 5 3 4 1.01 1.01",
    "likelihoods": "1/1/0/0/-1/-2/-2/-2/-12345",
    "selectivity": "1 1/2 1/0.5 0.25/0 0/0 0",
    "phases": "2 2",
    "penalties": "2 2/2 2/12 12",
    "blocks": "1 1/2001/2001",
    "catchability": "1/0/0/0",
    "others": "0/1/0.2/0.05/0/0/0.2/0.1/2/-1/0.1/12",
    "spawning": "0.75",
    "last": "0/0",
    "end": "999",
}


def text_of(sections, **replaced):
    lines = [own for own in (sections | replaced).values() if own]
    return "/".join(lines).replace("/", "\n") + "\n"


def write_set(folder, files):
    for name, text in files.items():
        Path(folder, name).parent.mkdir(exist_ok=True)
        Path(folder, name).write_text(text, encoding="utf-8")
    return Path(folder)


def read_set(data, control=CONTROL, **options):
    """`data` and `control` are sections, and the second may be None."""
    files = {"stock.dat": text_of(data)} | ({"stock.ctl": text_of(control)} if control else {})
    with tempfile.TemporaryDirectory() as folder:
        return mse.read_data(write_set(folder, files), **options)


def noted(data, words):
    return any(words in note for note in data.notes)
