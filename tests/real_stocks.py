"""What the checks and the measurements on other people's stocks share."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import mse

CORPUS = [
    *("american_plaice", "blue_whiting", "bluefin_east", "ccgom_yellowtail", "irish_sea_herring"),
    *("nea_mackerel", "ns_herring_2022", "ns_saithe", "nss_herring", "wbss_herring_2026"),
    *("wbss_herring_multifleet", "black_sea_bass_north", "black_sea_bass_south", "bluefish"),
    *("snema_winter_flounder", "white_hake", "adriatic_hake", "anglerfish", "big_skate"),
    *("chilean_hake", "io_albacore", "io_swordfish", "lingcod_north", "northern_hake"),
    *("petrale_1sex", "sablefish", "vendace", "widow_rockfish", "arrowtooth", "bc_herring_sog"),
    *("cusk", "herring_4vwx", "namibian_hake", "pacific_cod_5abcd", "icelandic_haddock_taf"),
]
# The options that a stock's refusal suggests, as flags and as arguments of `mse.read_data`.
SUGGESTED = {
    "icelandic_haddock_taf": ("--natural-mortality 0.2", {"natural_mortality": 0.2}),
    "ns_herring_2022": (
        "--plus-group 8 --fill-short-files",
        {"plus_group": 8, "fill_short_files": True},
    ),
}
# Its 15 fleets and 20 indices are split over four areas. A pooled fit takes minutes, and fails.
NOT_ASSESSED = {"io_swordfish"}


def short_run(folder, **changes):
    study = mse.load_study(folder / "study.toml", replicates=2, **changes)
    return mse.run(
        study.updated(years=dict(study.years) | {"projection": 6}), workers=1, progress=False
    )


def under(folder, rule, **changes):
    """With perfect information, in the base scenario."""
    procedures = {"only": {"assessment": "perfect", "rule": rule}}
    study = mse.load_study(folder / "study.toml", procedures=procedures, scenarios={}, **changes)
    return mse.run(study, workers=1, progress=False)


def agreement(ours, theirs):
    """The correlation of log SSB, and its median relative difference."""
    both = pd.concat([ours.set_index("year")["ssb"], theirs], axis=1).dropna().to_numpy().T
    return np.corrcoef(np.log(both))[0, 1], np.median(np.abs(both[0] / both[1] - 1))


def assert_recruits_go_on(folder):
    """As they were, or else a warning says why. Gives the results."""
    study = mse.load_study(folder / "study.toml")
    years = dict(study.years) | {"projection": 6}
    fewer = {"replicates": 10} if study.crossed_scenarios[0].model.stock.is_divided else {}
    results = under(folder, study.procedures["perfect"].rule, years=years, seed=2, **fewer)
    recruits = results.dataset.recruits.values[0, 0]
    ratio = np.median(recruits[:, -6:]) / np.median(recruits[:, -16:-6])
    assert 0.5 < ratio < 2 or "median recruits of the first six" in " ".join(results.warnings())
    return results


class FromSam(NamedTuple):
    """The largest differences: of the objective, and as shares, of SSB and of intervals' widths."""

    objective: float
    ssb: float
    widths: float
    at_bounds: list[str]


def sam_fits(data):
    return sorted(file.parent for file in data.glob("*/*/results/sam*/model.cfg"))


def against_sam(folder):
    stock = mse.assess(folder.parents[1], model=folder / "model.cfg", peels=0)
    ours, theirs = stock.estimates(), pd.read_csv(folder / "summary.csv")
    assert ours["year"].tolist() == theirs["year"].tolist()
    objective = pd.read_csv(folder / "parameters.csv", index_col=0).at["objective", "estimate"]
    widths = [
        np.array(
            [table[f"{name}_high"] - table[f"{name}_low"] for name in ("ssb", "fbar", "recruits")]
        )
        for table in (ours, theirs)
    ]
    return FromSam(
        objective=abs(stock.checks.statistics()["objective"] - objective),
        ssb=np.abs(ours["ssb"].to_numpy() / theirs["ssb"].to_numpy() - 1).max(),
        widths=np.abs(widths[0] / widths[1] - 1).max(),
        at_bounds=[
            f"`{n}`" for n, found in stock.estimate.parameters.items() if np.isnan(found[1])
        ],
    )
