"""What must hold in any study. Each check gives how many comparisons it could make."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.core.draws import Draws
from mse.study.data_lags import DataLags
from tests.generator.divided_invariants import numbers_by_part
from tests.generator.divisions import (
    by_own_fleet,
    divide_evenly,
    is_divided,
    part_tables,
    reported_names,
)
from tests.generator.management import sets_effort
from tests.generator.rule_by_hand import biology, rules_f
from tests.generator.running import distance, edited, procedure_of, simulate
from tests.generator.studies import F_RULES, draw_f_rule, draw_undivided_study

_LIMITS = ("tac_change_limit", "tac_floor", "tac_cap", "banking")
_OF_A_TAC = ("agreed_catches", "allocation", "tac_basis", "effort_fleets")
_BY_PART = ("closed_areas", "closed_below", "area_shares", "area_indices", "revision")
_EXACT = {"curvature": "exact"}
_SCALING_F = [model for model in F_RULES if model != "escapement"]


def nothing_fails_without_cause(table, record, dice):
    for name in ("ssb", "catch", "fishing_mortality", "dynamic_ssb0"):
        assert np.isfinite(record[name]).all(), name
    error = str(record["first_error"])
    assert not error or "is not defined" in error or "the rule needs" in error, error
    return 1


def catches_balance(table, record, dice):
    procedure, fleets, history = procedure_of(table), table["fleets"], table["years"]["history"]
    by_fleet = by_own_fleet(table, record["fleet_catch"])
    assert_allclose(record["landings"] + record["discards"], record["catch"], rtol=1e-9)
    removals = record["catch"] + record.get("bycatch", 0.0)
    assert_allclose(by_fleet.sum(axis=2), removals, rtol=1e-9)
    if not (is_divided(table) or any("weight" in fleet for fleet in fleets.values())):
        mortality = np.array([biology(table, year)[0] for year in range(record["ssb"].shape[1])])
        f, numbers = record["f_at_age"], record["numbers_at_age"]
        caught = numbers * f / (f + mortality) * (1 - np.exp(-f - mortality))
        assert_allclose(caught @ table["stock"]["weight"], removals, rtol=1e-9)
    if sets_effort(procedure):
        return 1
    is_exact = "implementation" not in table
    years = slice(history, None if is_exact else history + len(procedure.get("agreed_catches", ())))
    counted = record["landings" if procedure["tac_basis"] == "landings" else "catch"]
    transfer = np.nan_to_num(record.get("quota_transfer", 0 * record["tac"]))
    # No more than one year's share is ever banked or owed.
    assert (abs(transfer.cumsum(axis=1)) <= 0.15 * np.nanmax(record["tac"]) + 1e-9).all()
    allowed, short = (record["tac"] + transfer)[:, years], record["catch_shortfall"][:, years]
    for name in procedure.get("effort_fleets", ()):
        retained = fleets[name]["retention"] if procedure["tac_basis"] == "landings" else 1.0
        if isinstance(retained, list) or "retention" in fleets[name].get("male", ()):
            return 1  # its landings cannot be told from the record
        landed = retained / (retained + (1 - retained) * fleets[name]["discard_mortality"])
        counted = counted - landed * by_fleet[..., list(fleets).index(name)]
    taken = counted[:, years] + short
    if revision := procedure.get("revision"):
        # What was taken before a revision cannot be put back.
        season = table["stock"]["seasons"].index(revision["season"])
        has_stopped = record["catch_by_season"][:, years, season:].sum(axis=2) == 0
        taken = np.where(has_stopped, np.minimum(taken, allowed), taken)
    assert_allclose(taken, allowed, rtol=1e-7, atol=1e-8)
    if procedure.keys() & _BY_PART:
        return 1
    shares = procedure.get("allocation") or {
        n: f["share"] for n, f in fleets.items() if "share" in f
    }
    if shares and procedure["tac_basis"] == "removals" and not short.any():
        names = list(fleets)
        if "allocation" in procedure:
            names = [reported for name in fleets for reported in reported_names(table, name)]
            by_fleet = record["fleet_catch"][..., : len(names)]
        is_sharing = np.isin(names, list(shares.keys() - procedure.get("effort_fleets", ())))
        parts = np.array([shares.get(name, 0.0) for name in names])[is_sharing]
        expected = allowed[..., None] * parts / parts.sum()
        assert_allclose(by_fleet[:, years][..., is_sharing], expected, rtol=1e-7)
    return 1


def indices_are_stored_as_they_are_sampled(table, record, dice):
    study, stored = mse.Study.model_validate(table), record["observed_index"]
    model, years = study.crossed_scenarios[0].model, study.years
    draws = Draws(study.seed, np.arange(study.replicates), years.all)
    data = model.simulate_history(years, draws).observe_batch(years.first_projected - 1)
    for gear, (name, seen) in enumerate(data.gears.items()):
        values, options = stored[..., gear], model.reported[gear].options
        if name in data.indices:
            assert_array_equal(values[:, : years.history], seen.values, err_msg=name)
            is_due = options.is_sampled(years.all)
            if options.fleet:
                is_due = is_due & (
                    record["effort"][..., list(data.fleets).index(options.fleet)] > 0
                )
        elif seen.effort is None:
            is_due = np.zeros(len(years.all), bool)
        else:
            caught = np.nan_to_num(values[:, : years.history]) * seen.effort
            assert_allclose(caught, seen.catch, rtol=1e-12, err_msg=name)
            is_due = record["effort"][..., gear] > 0
        assert (np.isfinite(values) == is_due)[:, years.history :].all(), name
    return 1


def an_unfished_run_is_dynamic_b0(table, record, dice):
    def stop_fishing(own):
        own["stock"]["initial"] = {"numbers": record["numbers_at_age"][0, 0].tolist()}
        if "male" in own["stock"]:  # past fishing has changed the ratio of the sexes
            by_area = [
                {"female": female, "male": male}
                for female, male in numbers_by_part(table, record)[0, 0].tolist()
            ]
            areas = own["stock"].get("areas")
            distribution = dict(zip(areas, by_area, strict=True)) if areas else by_area[0]
            own["stock"]["initial"]["distribution"] = distribution
        for fleet in own["fleets"].values():
            fleet["history"]["values"] = [0.0]
        own["procedures"]["only"] = {"rule": {"model": "constant_catch", "catch": 0}}

    unfished = simulate(edited(table, stop_fishing))
    assert_allclose(unfished["ssb"], unfished["dynamic_ssb0"], rtol=1e-9)
    # Known numbers hold whether or not the stock is fished, and a refit depends on the fishing.
    if "known_numbers" not in table["stock"] and "refit" not in table["stock"]["recruitment"]:
        assert_allclose(unfished["ssb"][0], record["dynamic_ssb0"][0], rtol=1e-9)
    return 1


def _with_plain_rule(table, dice, assessment):
    """Nothing stands between the rule's F and the stock."""
    table.pop("implementation", None)
    procedure = procedure_of(table)
    rule = draw_f_rule(dice, dice.pick(*_SCALING_F), table) | {
        "target": dice.pick(0.2, "Fmsy", "F40%")
    }
    if rule["model"] == "forty_ten":
        rule["form"] = "f"
    if rule.get("control") != "effort":
        rule.pop("buffer", None)  # it would scale the catch, and not F
    if rule["model"] in ("hockey_stick", "ices_msy", "forty_ten") and rule["limit"]:
        rule |= dice.maybe(0.4, floor=0.25)
    procedure |= {"assessment": assessment, "rule": rule}
    for key in (*_LIMITS, *_OF_A_TAC * sets_effort(procedure)):
        procedure.pop(key, None)


def _fishes_as_last_year(record, cell):
    """Within a third, in each area. Perfect information pools a stock under last year's effort."""
    effort = np.nan_to_num(record.get("effort_by_area", record["effort"])[cell[0]])
    return np.allclose(effort[cell[1]], effort[cell[1] - 1], rtol=1 / 3)


def _compare_f(table, tolerance, dice=None):
    """With dice, the stock is divided evenly, which must change nothing."""
    divided = edited(table, lambda own: divide_evenly(dice, own)) if dice else table
    record, compared = simulate(divided), 0
    nothing_fails_without_cause(table, record, None)
    assert not (record["advice_status"] == 1).any(), "a fit failed"
    for cell in map(tuple, np.argwhere(record["advice_status"] == 0)):
        wanted, realised = (
            rules_f(table, record, cell, tolerance),
            record["fishing_mortality"][cell],
        )
        # No forecast knows the cap on F, which may also have acted in the years of its lag.
        recent = cell[0], slice(cell[1] - 3, cell[1] + 1)
        is_capped = record["catch_shortfall"][recent].any() or record["f_at_age"][cell].max() > 2
        is_foreseen = not is_divided(table) or _fishes_as_last_year(record, cell)
        if is_foreseen and not (is_capped or np.isnan(wanted)):
            assert_allclose(
                realised, wanted, rtol=tolerance, atol=tolerance / 10, err_msg=str(cell)
            )
            compared += 1
    return compared


def perfect_information_gives_the_rules_f(table, record, dice):
    def make_foreseeable(own):
        own["stock"].pop("survival_sd", None)  # no forecast knows next year's
        if own["stock"]["first_age"] == 0:  # nor how bycatch responds to fish not yet spawned
            for fleet in (fleet for fleet in own["fleets"].values() if fleet.get("bycatch")):
                changes = fleet["catchability"].get("changes", [])
                changes[:] = [c for c in changes if c["model"] != "density_dependence"]
        _with_plain_rule(own, dice, "perfect")

    def make_steady(own):
        """With a target that needs no SSB per recruit, and orders that keep effort in place."""
        make_foreseeable(own)
        procedure = procedure_of(own)
        for key in ("closed_below", "area_shares", "area_indices", "revision", "agreed_catches"):
            procedure.pop(key, None)
        rule = {"model": "constant_f", "target": dice.pick(0.2, "Fmsy"), "multiplier": 0.8}
        procedure["rule"] = rule | {"control": procedure["rule"].get("control", "catch")}

    if not is_divided(table):
        return _compare_f(edited(table, make_foreseeable), 1e-5)
    if dice.chance(0.5):
        return _compare_f(edited(table, make_steady), 0.02)
    return _compare_f(edited(draw_undivided_study(table["seed"]), make_foreseeable), 1e-5, dice)


def the_right_model_on_exact_data_gives_the_rules_f(table, record, dice):
    def make_knowable(own):
        """No noise or change that the assessment lacks, and no last years that it cannot guess."""
        stock, count = own["stock"], own["years"]["history"]
        own |= {"observation_error": False, "replicates": 1}
        curve = dice.pick({"model": "mean"}, {"model": "beverton_holt", "steepness": 0.75})
        stock["recruitment"] = curve | {"r0": stock["recruitment"]["r0"]}
        for key in ("known_numbers", "future", "survival_sd"):
            stock.pop(key, None)
        own["indices"].pop("eggs", None)
        for gear in (*own["fleets"].values(), own["indices"]["survey"]):
            gear["catchability"] = {"base": gear["catchability"]["base"]}
        pattern = np.append(0.4 + np.sin(np.linspace(0, 2.6, count - 4)), [0.8] * 4)
        for fleet in own["fleets"].values():
            f = dice.between(0.15, 0.3) / len(own["fleets"]) * pattern
            fleet["history"] = {"driver": "f", "values": f.tolist()}
        _with_plain_rule(own, dice, {"model": "catch_at_age", "recruitment": curve})
        if (rule := procedure_of(own)["rule"])["model"] == "tier3":
            # Its mean recruitment is of the years seen, which a lag makes fewer than the truth's.
            rule["model"] = "constant_f"
            del rule["share_of_unfished"]

    # No assessment is right for a divided stock, unless its parts are all alike.
    dividing = dice if is_divided(table) else None
    table = draw_undivided_study(table["seed"]) if dividing else table
    # A catch that is older than other data is not exact data: the fit has to guess its last years.
    lags = DataLags.model_validate(procedure_of(table)["data_lag"])
    is_guessed = any(lags.extra(name, ages=True) for name in table["fleets"])
    return _compare_f(edited(table, make_knowable), 0.03 if is_guessed else 0.001, dividing)


def _numbers(value, path=()):
    if isinstance(value, float):
        yield path
    elif isinstance(value, dict | list):
        for key, own in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _numbers(own, (*path, key))


def _free_of_the_search(table, record):
    """The search's curvature depends on its path, and moves a stochastic forecast a little."""
    if "statistic" not in procedure_of(table).get("assessment", {}).get("forecast", {}):
        return table, record
    exact = edited(table, lambda own: procedure_of(own)["assessment"]["forecast"].update(_EXACT))
    return exact, simulate(exact)


def a_tiny_change_has_a_tiny_effect(table, record, dice):
    table, record = _free_of_the_search(table, record)
    # Landings of 0 in place of a trace may set a TAC of 0, and so close the fishery.
    edges = ["f_before_spawning", "m_before_spawning", "autocorrelation"]
    edges += ["retention"] * (record.get("tac", np.ones(1)) != 0).all().item()

    def nudge(own):
        for *parents, key in _numbers(own):
            holder = own
            for parent in parents:
                holder = holder[parent]
            # No fishing is a closure, and no index a gap. Any other zero is a value like the rest.
            if holder[key] == 0 and key in edges:
                holder[key] = 1e-9
            elif dice.chance(0.5):
                holder[key] *= 1 - 1e-9

    assert distance(record, simulate(edited(table, nudge))) < 1e-3
    return 1


def a_change_of_units_only_rescales(table, record, dice):
    table, record = _free_of_the_search(table, record)
    weight, count = dice.pick((1000.0, 1.0), (1.0, 1e6), (1e-3, 1e3), (1e-3, 1e-3))
    biomass = weight * count

    def scale(holder, key, factor):
        if key in holder:
            holder[key] = (np.array(holder[key]) * factor).tolist()

    def convert(own):
        stock, procedure = own["stock"], procedure_of(own)
        for owner in (stock, *own["fleets"].values(), own["indices"]["survey"]):
            for part in part_tables(owner):
                scale(part, "weight", weight)
        scale(stock["recruitment"], "r0", count)
        for year in stock.get("known_numbers", ()):
            scale(stock["known_numbers"], year, count)
        for fleet in own["fleets"].values():
            scale(
                fleet["history"], "values", biomass if fleet["history"]["driver"] == "catch" else 1
            )
        if eggs := own["indices"].get("eggs"):
            scale(eggs["observed"], "totals", biomass)
        for key in ("agreed_catches", "tac_floor", "tac_cap"):
            scale(procedure, key, biomass)
        scale(rule := procedure["rule"], "catch", biomass)
        if rule.get("relative_to") == "absolute":
            for key in ("limit", "trigger", "escapement"):
                scale(rule, key, biomass)
            scale(rule, "points", [biomass, 1])
            for measure in (procedure.get("tac_change_limit"), procedure.get("banking")):
                if isinstance(measure, dict) and measure.get("above") != "trigger":
                    scale(measure, "above", biomass)

    scales = dict.fromkeys(("ssb", "catch", "landings", "tac", "estimated_ssb"), biomass)
    converted = simulate(edited(table, convert))
    assert distance(record, converted, scales) < 1e-3
    units = [
        gear.get("catch_unit", gear.get("unit"))
        for name, gear in (table["fleets"] | table["indices"]).items()
        for _ in reported_names(table, name)
    ]
    for gear, unit in enumerate(units):
        ours = record["observed_index"][..., gear] * (count if unit == "numbers" else biomass)
        size = np.nan_to_num(ours).max()
        assert_allclose(converted["observed_index"][..., gear], ours, rtol=0, atol=2e-3 * size)
    return 1
