"""A Stock Synthesis report, written from its documented layout and not from our reader."""

import numpy as np


def report_sso(seasons=2, areas=1):
    """Two sexes that differ in M, growth and F, at ages 0 to 3. Also its SSB and catch."""
    years, span = range(2001, 2011), 1 / seasons
    mortality, weight = np.array([[0.2], [0.3]]), np.array([[0.1, 1, 2, 3], [0.1, 0.8, 1.5, 2]])
    eggs, pattern = weight[0] * [0, 0.3, 0.8, 1], np.array([[0.1, 0.5, 1, 1], [0.1, 0.4, 0.8, 0.9]])
    numbers, ssb, catch = np.array([[500.0, 300, 200, 200]] * 2), [], []
    head = "Area Sex Morph Yr Seas Beg/Mid Era 0 1 2 3"
    parts = {name: [head] for name in ("NUMBERS_AT_AGE", "BIOMASS_AT_AGE", "Natural_Mortality")}
    parts["CATCH_AT_AGE"] = ["Fleet " + head]
    parts["TIME_SERIES"] = ["Yr Era Seas SpawnBio dead(B):_1 retain(B):_1"]
    for year in years:
        ssb.append(numbers[0] @ eggs)
        catch.append(0)
        for season in range(1, seasons + 1):
            f = pattern * 0.05 * (year - 1998) * (0.8 + 0.2 * season)
            caught = numbers * f / (f + mortality) * -np.expm1(-span * (f + mortality))
            tables = numbers, numbers * weight, mortality * np.ones(4), caught
            for (name, rows), table in zip(parts.items(), tables, strict=False):
                for sex, row in enumerate(table, start=1):
                    start = (
                        "1 " * (name == "CATCH_AT_AGE") + f"1 {sex} {sex} {year} {season} B TIME"
                    )
                    rows.append(" ".join([start, *map(str, row)]))
            catch[-1] += (dead := (caught * weight).sum())
            parts["TIME_SERIES"].append(
                f"{year} TIME {season} {ssb[-1] if season == 1 else '_'} {dead} {dead}"
            )
            numbers = numbers * np.exp(-span * (f + mortality))
        numbers = np.c_[[400 + 50 * (year % 4)] * 2, numbers[:, :2], numbers[:, 2:].sum(axis=1)]
    factors = [("Fecund NA", 1, eggs), ("bodywt 1", 1, weight[0]), ("bodywt 1", 2, weight[1])]
    parts["AGE_SELEX"] = ["Factor Fleet Yr Seas Sex Morph 0 1 2 3"] + [
        " ".join(map(str, [name, 2001, season, sex, sex, *row]))
        for name, sex, row in factors
        for season in range(1, seasons + 1)
    ]
    parts["PARAMETERS"] = [
        "Num Label Value",
        "1 SR_LN(R0) 7",
        "2 SR_BH_steep 0.7",
        "3 SR_sigmaR 0.4",
    ]
    parts["DEFINITIONS"] = [f"N_seasons: {seasons}", f"N_areas: {areas}", "Start_year: 2001"]
    parts["DEFINITIONS"] += [
        "End_year: 2010",
        "Fleet fleet_type survey_units Fleet_name",
        "1 1 1 trawl",
    ]
    sections = (
        f"{name} report:1\n" + "\n".join(rows) + "\n\n" for name, rows in reversed(parts.items())
    )
    return "".join(sections), np.array(ssb), np.array(catch)
