"""What must hold in any study with sexes, areas or seasons."""

import numpy as np
from numpy.testing import assert_allclose

from tests.generator.divisions import by_own_fleet, reported_names
from tests.generator.management import sets_effort
from tests.generator.running import edited, procedure_of
from tests.operating_models.divided.plain_study import PlainStudy
from tests.operating_models.divided.plain_year import PlainYear

_PARTS = {"area": "areas", "sex": "male", "season": "seasons"}
_TOTALS = {
    "area": ("ssb", "biomass", "recruits", "catch", "effort"),
    "sex": ("ssb", "biomass", "catch"),
    "season": ("catch",),
}


def numbers_by_part(table, record):
    """By replicate, year, area, sex and age."""
    stock = table["stock"]
    parts = [part for part in ("area", "sex") if _PARTS[part] in stock]
    numbers = record[f"numbers_by_{'_and_'.join(parts)}" if parts else "numbers_at_age"]
    return numbers.reshape(*numbers.shape[:2], *PlainStudy(table).shape)


def replayed(table, record, cell):
    """One year of the plain model, from the stored numbers at its start and the stored effort."""
    study, (member, row) = PlainStudy(table), cell
    year, numbers = study.first + row, numbers_by_part(table, record)[member]
    f = by_own_fleet(table, record["effort"][cell] * record["local_catchability"][cell])
    now, at_first = (
        {"numbers": numbers[own].sum(), "biomass": record["biomass"][member, own]}
        for own in (row, 0)
    )
    changes = [study.stock.get("attraction", {}).get(area, ()) for area in study.areas]
    if "random_walk" in str(changes):
        attraction = record["recruits_by_area"][cell] / study.size
    else:
        attraction = np.array([study.factor(own, year, now, at_first) for own in changes])
    closed = "area_closed" in record and record["area_closed"][cell] == 1
    if row >= table["years"]["history"] and _is_ordered_by_area(table, record, cell):
        study, closed = PlainStudy(edited(table, _stop_following)), False
        effort = record["effort_by_area"][cell].T * record["local_catchability"][cell]
        stated = [study.area_shares(fleet.get("areas"), year) for fleet in study.fleets.values()]
        by_area = by_own_fleet(table, effort).T / np.maximum(stated, 1e-300)
        is_bycatch = [fleet.get("bycatch", False) for fleet in study.fleets.values()]
        f = np.where(np.array(is_bycatch)[:, None], f[:, None], by_area)
    return PlainYear(study, year, numbers[row], f, attraction, closed)


def _is_ordered_by_area(table, record, cell):
    procedure = procedure_of(table)
    if "tac_by_area" in record and np.isfinite(record["tac_by_area"][cell]).all():
        return True
    return "areas_as_fleets" in table and ("allocation" in procedure or sets_effort(procedure))


def _stop_following(table):
    for fleet in (fleet for fleet in table["fleets"].values() if not fleet.get("bycatch")):
        fleet.pop("follows_catch_rates", None)


def parts_sum_to_their_totals(table, record, dice):
    for part, totals in _TOTALS.items():
        for name in totals:
            assert (f"{name}_by_{part}" in record) == (_PARTS[part] in table["stock"]), (name, part)
            if (by_part := record.get(f"{name}_by_{part}")) is not None:
                assert not (by_part < 0).any(), (name, part)
                assert_allclose(by_part.sum(axis=-1), record[name], rtol=1e-9, err_msg=name)
    numbers = numbers_by_part(table, record)
    assert_allclose(numbers.sum(axis=(2, 3)), record["numbers_at_age"], rtol=1e-9)
    return 1


def a_year_follows_the_manuals_equations(table, record, dice):
    """A simple stock has the catch equation in place of this."""
    years, stock, procedure = table["years"], table["stock"], procedure_of(table)
    rows = [dice.pick(*range(years["history"])) for _ in range(2)]
    if "revision" not in procedure:  # the record has no effort by season
        rows += [years["history"] + dice.pick(*range(years["projection"] - 1)) for _ in range(2)]
    for row in rows:
        year = replayed(table, record, (1, row))
        for name, value in year.record().items():
            found = record[name][1, row]
            assert_allclose(found, value, rtol=1e-7, atol=1e-9, err_msg=f"{name}, row {row}")
        aged, found = year.aged()[..., 1:], numbers_by_part(table, record)[1, row + 1, ..., 1:]
        if "survival_sd" in stock or year.year + 1 in stock.get("known_numbers", ()):
            aged *= found.sum(axis=(0, 1)) / aged.sum(axis=(0, 1))
        assert_allclose(found, aged, rtol=1e-7, err_msg=f"survivors, row {row}")
    return len(rows)


def the_fleets_keep_to_their_areas(table, record, dice):
    procedure, stock, history = procedure_of(table), table["stock"], table["years"]["history"]
    projected = {name: values[:, history:] for name, values in record.items() if values.ndim > 1}
    if "closed_areas" in procedure:
        closed = projected["area_closed"] == 1
        listed = np.isin(stock["areas"], procedure["closed_areas"])
        assert not closed[..., ~listed].any()
        assert "closed_below" in procedure or closed[..., listed].all()
        assert not projected["catch_by_area"][closed].any()
    gear = 0
    for name, fleet in table["fleets"].items() if "areas" in stock else ():
        count = len(reported_names(table, name))
        effort = record["effort_by_area"][:, :, gear : gear + count].sum(axis=2)
        is_fished = np.isin(stock["areas"], list(fleet.get("areas", stock["areas"])))
        assert not effort[..., ~is_fished].any(), name
        gear += count
    is_exact = "implementation" not in table and "effort_fleets" not in procedure
    if "tac_by_area" in record and is_exact and procedure["tac_basis"] == "removals":
        shares = projected["tac_by_area"] / np.maximum(projected["tac"], 1e-300)[..., None]
        if stated := procedure.get("area_shares"):
            wanted = [stated.get(area, 0.0) for area in stock["areas"]]
            assert_allclose(shares, (projected["tac"] > 0)[..., None] * wanted, rtol=1e-9)
        allowed = projected["tac"] + np.nan_to_num(projected.get("quota_transfer", 0.0))
        is_met = np.isclose(projected["catch"], allowed, rtol=1e-7) & (shares.sum(axis=2) > 0)
        wanted = allowed[..., None] * shares
        assert_allclose(projected["catch_by_area"][is_met], wanted[is_met], rtol=1e-6, atol=1e-8)
    return 1
