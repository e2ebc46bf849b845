"""A gear's selectivity at age, which combines those by age and by length."""

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.readers.fits.report_sso import Row
from mse.readers.fits.stock_synthesis.population import Population


def selectivity_of(population: Population, gear: int) -> Floats | None:
    """By year, season, group and age; or None, if the report does not tell.

    Version 3.24 lists it for fleets only. For a survey it is s(a) = s_age(a) x the sum over
    lengths l of P(l | a) s_length(l), with the last year's lengths at mid-season.
    """
    if rows := population.factor_rows("Asel2", gear):
        return population.table(rows, carried=True)
    if not (rows := population.factor_rows("Asel", gear)):
        return None
    by_age = population.table(rows, ("Sex",), carried=True)[:, :1]
    by_length = _by_length(population, gear)
    return None if by_length is None else by_age * by_length


def retained(population: Population, gear: int) -> tuple[Floats, Floats]:
    """The shares of the selected numbers and biomass that a fleet lands, as in the forecast."""

    def share(kept: str, selected: str) -> Floats:
        kept_at_age, all_at_age = (
            population.in_forecast(table, gear) for table in (kept, selected)
        )
        return (
            ratio(kept_at_age, all_at_age, 1.0) if kept_at_age.any() else np.ones(population.shape)
        )

    return share("sel*ret_nums", "sel_nums"), share("sel*ret*wt", "sel*wt")


def _by_length(population: Population, gear: int) -> Floats | None:
    rows = population.report.optional_rows("LEN_SELEX", "Factor", "Fleet", "Label")
    rows = [row for row in rows if row.text("Factor") == "Lsel" and row.whole("Fleet") == gear]
    keys, table = _length_keys(population), np.zeros(population.shape)
    for row in sorted(rows, key=lambda row: row.whole("Yr")):
        lengths = [name for name, at in row.columns.items() if at > row.columns["label"]]
        at_length = np.array([row.number(length, low=0) for length in lengths])
        since = max(row.whole("Yr") - population.years[0], 0)
        for group in np.flatnonzero(population.having("Sex", row.whole("Sex"))):
            for season in range(population.shape[1]):
                key = keys.get((season + 1, population.traits["Morph"][group]), [])
                if len(key) != len(lengths):
                    return None
                table[since:, season, group] = at_length @ np.array(key[::-1])
    return table if rows else None


def _length_keys(population: Population) -> dict[tuple[int, int], list[Floats]]:
    """By season and morph, P(length | age) from the longest fish down. Mid-season comes last."""
    keys: dict[tuple[int, int], list[Floats]] = {}
    columns = {str(age): age + 1 for age in range(population.ages[-1] + 1)}
    key: list[Floats] = []
    for place, words in population.report.lines("AGE_LENGTH_KEY"):
        if words[0] == "Seas:":
            heading = Row.of(place, dict(zip(words[::2], words[1::2], strict=False)))
            key = keys[heading.whole("Seas:"), heading.whole("Morph:")] = []
        elif words[0].startswith("AGE_AGE") or words[0] == "SELEX_database":
            break
        elif words[0][0].isdigit():
            key.append(Row(place, columns, words).at(population.ages))
    return keys
