"""Writers of other programs' files, made from their documented layouts and not from our readers."""

import numpy as np


def _text(*parts):
    lines = []
    for part in parts:
        rows = [[part]] if isinstance(part, str) else np.atleast_2d(np.asarray(part, dtype=float))
        lines += [" ".join(map(str, row)) for row in np.nan_to_num(rows, nan=-999).tolist()]
    return "\n".join(lines) + "\n"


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
    return _text(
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


def iscam_text(data):
    """One fleet and one survey, with M = 0.3 and half mature at age 2.5."""
    (fleet,), (index,), years, ages = (
        data.fleets.values(),
        data.indices.values(),
        data.years,
        data.ages,
    )
    ones, seen = np.ones(len(years)), np.isfinite(index.values)
    return _text(
        *([years[0], years[-1], ages[0], ages[-1], 2], [1, 0], [1, 1]),
        *([0.3, 50, 0.3, 0, 1e-5, 3, 2.5, 0.5], np.c_[years, fleet.catch, 0 * ones]),
        [1, seen.sum(), 2 if index.unit == "biomass" else 1],
        np.c_[years, index.values, 2 * ones, ones, index.timing[0] * ones][seen],
        [2, len(years), seen.sum(), ages[0], ages[0], ages[-1], ages[-1]],
        *(np.c_[years, ones, fleet.composition], np.c_[years, 2 * ones, index.composition][seen]),
        *([len(years)], np.c_[years, data.biology.weight], [999]),
    )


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
