"""SSB from `mse assess` against the published fits of real stocks."""

import pandas as pd
import tomli_w

import mse
from procedures import Vpa
from tests import real_stocks
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import paragraph, table

BLOCKS = ("headline", "agreement", "cod_selectivity")
COD, PLAICE = "lowestoft/cod_north_sea", "lowestoft/plaice_irish_sea_csv"
TURBOT = "lowestoft/turbot_north_sea"
# The stock's name, the published model, and its table beside the stock's files.
STOCKS = {
    "asap3/gb_haddock": ("Georges Bank haddock", "ASAP3", "fit_summary.csv"),
    "asap3/snema_yellowtail": ("Southern New England yellowtail", "ASAP3", "fit_summary.csv"),
    "hake/original/fit_2013": ("Pacific hake", "iSCAM, 2013", "../../fit_2013/timeseries.csv"),
    COD: ("North Sea cod", "SAM, with catches as reported", "results/sam_catches_as_reported.csv"),
    PLAICE: ("Irish Sea plaice", "XSA", "results/xsa_numbers_at_age_run1.csv"),
    TURBOT: ("North Sea turbot", "SAM, of other inputs", "results/summary.csv"),
}
WALK_SDS = (0.05, 0.1, 0.2)


def measure(bench):
    found = {stock: agreement(bench, stock) for stock in STOCKS}
    rows = [[*STOCKS[stock][:2], *cells(*own)] for stock, own in found.items()]
    by_vpa = agreement(bench, COD, Vpa())
    rows.append(["North Sea cod, by the tuned VPA", STOCKS[COD][1], *cells(*by_vpa)])
    turbot = found.pop(TURBOT)
    correlations, differences = zip(*found.values(), strict=True)
    headline = (
        f"On {len(found)} real stocks, the median difference in SSB from the published fit is at "
        f"most {max(differences):.1%}, and the correlation at least {min(correlations):.3f}. The "
        f"defaults were developed on those stocks. A further one, whose published fit had other "
        f"inputs, reaches {turbot[1]:.1%} and {turbot[0]:.3f}."
    )
    by_walk = [[sd, *cells(*agreement(bench, COD, cod_model(bench, sd)))] for sd in WALK_SDS]
    measures = ["Correlation of logs", "Median difference"]
    return Measured(
        blocks={
            "headline": paragraph(headline),
            "agreement": table(["Stock", "Published fit", *measures], rows),
            "cod_selectivity": table(["`walk_sd`", *measures], by_walk),
        },
        claims={"turbot alone misses a correlation of 0.9": turbot[0] < 0.9 <= min(correlations)},
    )


def agreement(bench, stock, model=None):
    folder = bench.data(stock)
    assessed = mse.assess(folder, model=model, peels=0)
    theirs = published_ssb(pd.read_csv(folder / STOCKS[stock][2]), assessed.data)
    return real_stocks.agreement(assessed.estimates(), theirs)


def published_ssb(published, data):
    """XSA gives only numbers at age. That stock spawns at the start of the year."""
    if "ssb" in published:
        return published.set_index("year")["ssb"]
    numbers = published.pivot(index="year", columns="age", values="value").loc[data.years]
    return (numbers * data.biology.weight * data.biology.maturity).sum(axis=1)


def cod_model(bench, walk_sd):
    (fleet,) = mse.read_data(bench.data(COD)).fleets
    path = bench.folder("real_stocks") / "cod.toml"
    path.write_text(tomli_w.dumps({"selectivity": {fleet: {"walk_sd": walk_sd}}}), "utf-8")
    return path


def cells(correlation, difference):
    return f"{correlation:.3f}", f"{difference:.1%}"
