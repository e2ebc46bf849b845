"""A conditioned operating model against its report, which is read here without the product."""

import re
from itertools import takewhile

import numpy as np
import pandas as pd

from mse.core.draws import Draws


def rows_of(text, title):
    """Of the first table under a title, by its headings."""
    lines = text[re.search(rf"(?m)^ *{title}\b", text).end() :].splitlines()[1:]
    headings = lines[0].replace("Gender", "Sex").replace("Year", "Yr").split()
    rows = takewhile(lambda line: line.strip()[:1].isdigit(), lines[1:])
    return pd.DataFrame([line.split()[: len(headings)] for line in rows], columns=headings)


def numbers_at_age(text, years):
    """By year, area, sex and age. Recruits are counted in the season in which they settle."""
    table = rows_of(text, "NUMBERS_AT_AGE")
    table = table[(table["Beg/Mid"] == "B") & table["Yr"].astype(int).isin(years)]
    at_age = table.loc[:, "0":].astype(float)
    at_age.loc[table["Seas"] != "1", "1":] = 0
    at_age.loc[table["Seas"] != table.get("BirthSeas", "1"), "0"] = 0
    summed = at_age.groupby([table[key].astype(int) for key in ("Yr", "Area", "Sex")]).sum()
    return summed.to_numpy().reshape(*summed.index.levshape, -1)


def exact_history(study):
    """With no errors of observation, and no real indices in place of the simulated."""
    model = study.crossed_scenarios[0].model
    indices = {n: own.model_copy(update={"observed": None}) for n, own in model.indices.items()}
    model = model.model_copy(update={"indices": indices, "observation_error": False})
    return model.simulate_history(study.years, Draws(1, np.zeros(1, np.int64), study.years.all))


def largest_gaps(folder, study):
    """Relative to the report, in any year, of a history that follows from recruits and F."""
    assert not study.crossed_scenarios[0].model.stock.known_numbers
    text = (folder / "Report.sso").read_text(encoding="latin-1")
    years, record = study.years.all[: study.years.history], exact_history(study).record()
    series = rows_of(text, "TIME_SERIES").query("Era == 'TIME'")
    totals = series.filter(regex=r"^(SpawnBio$|dead\(B\))").replace("_", "0").astype(float)
    totals = totals.groupby(series["Yr"]).sum()
    theirs = {
        "numbers_by_area_and_sex": numbers_at_age(text, years),
        "ssb": totals.pop("SpawnBio").to_numpy(),
        "catch": totals.sum(axis=1).to_numpy(),
    }
    gaps = {}
    for name, table in theirs.items():
        ours = record[name][0, : len(years)]
        assert ours.shape == table.shape
        gaps[name] = (np.abs(ours - table) / table.clip(1e-20)).max()
    return gaps
