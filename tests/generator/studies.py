"""Whole studies, drawn from a seed with every option in combination.

A new option of the operating model or of a procedure is drawn here, and gets a line in
`effects.py`.
"""

import numpy as np

from tests.generator.divisions import add_divisions
from tests.generator.management import add_management, sets_effort
from tests.generator.varying_future import add_recruitment_changes

ASSESSMENTS = (
    *("perfect", "shortcut", "catch_at_age", "composite", "imputed_prior"),
    *("vpa", "surplus_production"),
)
F_RULES = ("constant_f", "hockey_stick", "ices_msy", "forty_ten", "tier3", "ramp", "escapement")
INDEX_RULES = ("two_over_three", "ices_rb", "ices_chr", "index_slope", "index_target")
RULES = (*F_RULES, *INDEX_RULES, "constant_catch", "constant_effort")
R0 = 1000.0


class Dice:
    def __init__(self, *seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high, size=None):
        return np.round(self.rng.uniform(low, high, size), 4).tolist()

    def maybe(self, probability, **keys):
        return keys if self.chance(probability) else {}


def draw_study(seed):
    table = draw_undivided_study(seed)
    add_divisions(Dice(seed, 23), table)
    return table


def draw_undivided_study(seed):
    table = draw_basic_study(seed)
    add_management(Dice(seed, 21), table, unfished_ssb(table["stock"]))
    add_recruitment_changes(Dice(seed, 22), table)
    return table


def draw_basic_study(seed):
    """New options stay out of this, so that a test can keep the case of one seed."""
    dice = Dice(seed)
    years = {
        "first": dice.pick(1, 1990),
        "history": dice.pick(13, 16),
        "projection": dice.pick(5, 6),
    }
    ages = dice.pick(0, 1, 1, 2) + np.arange(dice.pick(5, 6, 7))
    stock = _stock(dice, years, ages)
    names = ("trawl", "seine", "line")[: dice.pick(1, 2, 2, 3)]
    fleets = {name: _fleet(dice, years, ages, stock, names, name) for name in names}
    if len(names) > 1 and dice.chance(0.25):
        for fleet, share in zip(fleets.values(), draw_shares(dice, fleets).values(), strict=True):
            fleet["share"] = share
    table = {
        "seed": seed,
        "replicates": 2,
        "store_ages": True,
        "years": years,
        "observation_error": dice.chance(0.5),
        "stock": stock,
        "fleets": fleets,
        "indices": _indices(dice, years, ages, names),
        **dice.maybe(0.3, implementation={"sd": 0.1, "multiplier": dice.pick(1.0, 1.1)}),
    }
    table |= {"procedures": {"only": _procedure(dice, table)}}
    _add_what_files_state(Dice(seed, 1), table, ages)
    _add_random_effects(Dice(seed, 20), table, ages)
    return table


def _add_what_files_state(dice, table, ages):
    """A survey's own plus group and weights, and an assessment's constraints and priors."""
    survey = table["indices"]["survey"]
    if dice.chance(0.2):
        flat = [0.4, 0.8] + [1.0] * (len(ages) - 2)
        survey |= {"plus_group": int(ages[3]), "selectivity": {"model": "at_age", "values": flat}}
    if survey["unit"] == "biomass" and dice.chance(0.3):
        survey["weight"] = [0.8 * weight + 0.1 for weight in table["stock"]["weight"]]
    assessment = table["procedures"]["only"].get("assessment", {})
    if assessment.get("model") in ("catch_at_age", "composite"):
        capped = {"model": "constrained", "known": {int(ages[3]): 1}, "highest": 1}
        assessment |= dice.maybe(0.2, selectivity={"survey": capped})
        assessment |= dice.maybe(0.2, initial_numbers={"sd": 0.7})
        assessment |= dice.maybe(0.15, recruitment={"model": "mean", "sd": 0.6})


def _add_random_effects(dice, table, ages):
    """Errors in survival and at age, and the assessment that allows for them."""
    table["stock"] |= dice.maybe(0.25, survival_sd=dice.pick(0.1, dice.between(0, 0.2, len(ages))))
    at_age = {"age_errors": "lognormal", "sd_at_age": dice.between(0.1, 0.3, len(ages))}
    for gear in (table["indices"]["survey"], *table["fleets"].values()):
        gear |= dice.maybe(0.2, **at_age, age_correlation=dice.pick(0.0, 0.6))
    procedure = table["procedures"]["only"]
    model = procedure.get("assessment", {}).get("model")
    if model not in ("catch_at_age", "composite", "imputed_prior") or not dice.chance(0.35):
        return
    drift = dice.pick(
        {"model": "random_walk", "sd": 0.05},
        {"model": "ar1", "sd": 0.1, "autocorrelation": 0.5},
        {"model": "blocks", "every": 6, "sd": 0.2},
    )
    procedure["assessment"] = {
        "model": "state_space",
        "recruitment": {"model": dice.pick("random_walk", "mean")},
        **dice.maybe(0.5, forecast_curve={"model": "beverton_holt", "steepness": 0.75}),
        **dice.maybe(0.3, catchability={"survey": drift}),
        **dice.maybe(0.3, observations={"survey": {"correlation": "ar"}}),
        **dice.maybe(0.3, fishing={"trawl": {"correlation": "compound_symmetric"}}),
        **dice.maybe(0.15, prior="gulf_of_mexico"),
    }


def unfished_ssb(stock):
    """Roughly, to put levels and catches on the stock's scale."""
    alive = np.exp(-np.mean(stock["natural_mortality"]) * np.arange(len(stock["weight"])))
    alive[-1] /= 1 - np.exp(-np.mean(stock["natural_mortality"]))
    return float(R0 * alive @ (np.array(stock["weight"]) * stock["maturity"]))


def draw_shares(dice, fleets):
    """A fleet that lands nothing has no share."""
    weights = [dice.between(0.3, 1) * (own.get("retention") != 0) for own in fleets.values()]
    return dict(zip(fleets, (np.array(weights) / sum(weights)).tolist(), strict=True))


def _stock(dice, years, ages):
    count = len(ages)
    steps = np.arange(count)
    weight = (3 * (1 - np.exp(-dice.between(0.25, 0.4) * (steps + 1))) ** 3).round(4).tolist()
    maturity = np.clip((steps - dice.pick(0, 1)) / 2.5, 0, 1).tolist()
    curve = dice.pick(
        {"model": "mean"},
        {"model": "beverton_holt", "steepness": dice.between(0.65, 0.9)},
        {"model": "ricker", "steepness": dice.between(0.8, 1.2)},
        {"model": "hockey_stick", "breakpoint": dice.between(0.1, 0.2)},
    )
    noise = dice.maybe(0.6, sd=dice.between(0.2, 0.5), autocorrelation=dice.pick(0.0, 0.5))
    spawning = dice.between(0.1, 0.7)
    known = R0 * np.exp(-0.4 * steps) * dice.between(0.7, 1.3, count)
    return {
        "first_age": int(ages[0]),
        "weight": weight,
        "maturity": maturity,
        "natural_mortality": dice.pick(dice.between(0.15, 0.3), (0.2 + 0.2 / (1 + steps)).tolist()),
        "recruitment": {"r0": R0, **curve, **noise},
        "f_before_spawning": spawning * dice.chance(0.4),
        "m_before_spawning": spawning * dice.chance(0.5),
        **dice.maybe(0.4, fbar_ages=[int(ages[2]), int(ages[3])]),
        **dice.maybe(0.3, initial={"f": dice.between(0.02, 0.15)}),
        **dice.maybe(0.15, known_numbers={years["first"] + 3: known.tolist()}),
        **dice.maybe(0.1, future={"natural_mortality": dice.between(0.2, 0.35)}),
    }


def _selectivity(dice, ages):
    rising = {"age50": ages[0] + dice.between(0.5, 2), "slope": dice.between(1.2, 2.5)}
    falling = {"falling_age50": ages[-1] + dice.between(-0.5, 1), "falling_slope": 1.0}
    return dice.pick({"model": "logistic", **rising}, {"model": "dome", **rising, **falling})


def _catchability(dice, years, base):
    change = dice.pick(
        {"model": "trend", "rate": 0.02},
        {"model": "random_walk", "sd": 0.05},
        {"model": "density_dependence", "power": 0.3},
        {"model": "step", "year": years["first"] + years["history"] + 1, "factor": 1.3},
    )
    fitted = {"history": dice.between(0.9, 1.1, years["history"]), "noise_sd": 0.1, "rate": 0.01}
    return {"base": base, **dice.maybe(0.3, changes=[change]), **dice.maybe(0.1, fitted=fitted)}


def _fleet(dice, years, ages, stock, names, name):
    is_main, count = name == names[0], years["history"]
    rise_and_fall = 0.4 + np.sin(np.linspace(0, 2.6, count))
    f = dice.between(0.15, 0.3) / len(names) * rise_and_fall * dice.between(0.85, 1.15, count)
    if dice.chance(0.2):
        f[dice.pick(0, 5, count - 1)] = 0.0
    if not is_main and dice.chance(0.1):
        f[dice.pick(0, count - 4) :] = 0.0
    driver = dice.pick("f", "effort", "catch")
    values = f * {"f": 1.0, "effort": 1 / 0.05, "catch": 0.3 * unfished_ssb(stock)}[driver]
    by_age = np.clip(0.2 + 0.3 * np.arange(len(ages)), 0, 1).tolist()
    retention = dice.pick(1.0, 1.0, dice.between(0.4, 0.9), by_age, 1.0 if is_main else 0.0)
    return {
        "selectivity": _selectivity(dice, ages),
        "catchability": _catchability(dice, years, 0.05),
        "history": {"driver": driver, "values": values.tolist()},
        "retention": retention,
        "discard_mortality": dice.pick(1.0, 0.5),
        "catch_unit": dice.pick("biomass", "biomass", "numbers"),
        "reports_effort": dice.chance(0.75),
        "catch_sd": 0.05,
        "sample_size": 200,
        **dice.maybe(0.3, weight=[1.2 * weight + 0.05 for weight in stock["weight"]]),
    }


def _indices(dice, years, ages, fleets):
    first = years["first"]
    survey = {
        "selectivity": {"model": "logistic", "age50": ages[0] + 0.3, "slope": 1.5},
        "catchability": _catchability(dice, years, 0.01),
        "unit": dice.pick("biomass", "numbers"),
        "timing": dice.pick(0.0, 0.0, 0.5, [0.6, 0.8]),
        "sd": 0.1,
        "sample_size": 200,
        **dice.maybe(0.15, every=2),
        **dice.maybe(0.2, skip=[first + 4]),
        **dice.maybe(0.2, error_autocorrelation=0.5),
    }
    # Real values for the first years, with a gap and a zero among them.
    totals = [*dice.between(8, 12, 3), 0.0, -1.0, *dice.between(6, 10, years["history"] - 5)]
    real = {"unit": "ssb", "catchability": {"base": 0.005}, "sd": 0.5}
    return {
        "survey": survey,
        **dice.maybe(0.3, cpue={"fleet": dice.pick(*fleets), "sd": 0.15}),
        **dice.maybe(0.15, eggs=real | {"observed": {"totals": totals}}),
    }


def draw_assessment(dice, model, table):
    curve = {"recruitment": {"model": "beverton_holt", "steepness": 0.75}}
    since = {"recruitment": {"since": table["years"]["first"] + 4}}
    with_ages = dice.pick({}, curve, curve, since)
    with_ages = with_ages | dice.maybe(0.2, assume={"natural_mortality": 0.25})
    walk, noise = {"model": "random_walk", "sd": 0.05}, {"model": "white_noise", "sd": 0.1}
    options = {
        "perfect": {},
        "shortcut": {"bias": dice.pick(1.0, 1.2), "sd": 0.1},
        "catch_at_age": with_ages | dice.maybe(0.3, catchability={"survey": walk}),
        "composite": with_ages | {"candidates": {"a": {"survey": walk}, "b": {"survey": noise}}},
        "imputed_prior": with_ages | {"prior": "gulf_of_mexico"},
        "vpa": with_ages | {"surveys": ["survey"]},
        "surplus_production": dice.maybe(0.3, shape=1.0),
    }
    return {"model": model, **options[model]}


def draw_f_rule(dice, model, table, has_ages=True):
    ssb0 = unfished_ssb(table["stock"])
    targets = (dice.between(0.1, 0.3), "Fmsy", *(("F40%", "F0.1") if has_ages else ()))
    unit, size = dice.pick(("ssb0", 1.0), ("absolute", ssb0))
    levels = {"limit": 0.1 * size, "trigger": dice.between(0.4, 0.8) * size, "relative_to": unit}
    options = {
        "constant_f": {},
        "hockey_stick": levels,
        "ices_msy": levels | {"limit": dice.pick(0.0, 0.1, 0.35) * size},
        "forty_ten": levels | {"form": dice.pick("f", "catch")},
        "tier3": {"share_of_unfished": dice.pick(0.4, 0.7)},
        "ramp": {"points": [[0.1 * size, 0.2], [0.7 * size, 1.0]], "relative_to": unit},
        "escapement": {"escapement": dice.between(0.3, 0.5) * size, "relative_to": unit},
    }
    can_set_effort = all(fleet["reports_effort"] for fleet in table["fleets"].values())
    return {
        "model": model,
        "target": dice.pick(*targets),
        "multiplier": dice.pick(1.0, 0.8),
        **options[model],
        **dice.maybe(0.35 * can_set_effort, control="effort"),
        **dice.maybe(0.15, buffer={"p_star": 0.4, "sigma": 0.5}),
    }


def _steps(dice, table):
    model, fleets = dice.pick(*RULES, *F_RULES, *F_RULES), table["fleets"].values()
    if model in F_RULES:
        assessments = [
            own for own in ASSESSMENTS if (own, model) != ("surplus_production", "tier3")
        ]
        assessment = dice.pick(*assessments)
        rule = draw_f_rule(dice, model, table, has_ages=assessment != "surplus_production")
        return {"assessment": draw_assessment(dice, assessment, table), "rule": rule}
    if model in INDEX_RULES:
        return {"rule": {"model": model, "index": dice.pick(*table["indices"])}}
    if model == "constant_effort" and all(fleet["reports_effort"] for fleet in fleets):
        return {"rule": {"model": model, "multiplier": dice.between(0.5, 1.2)}}
    return {"rule": {"model": "constant_catch", "catch": 0.05 * unfished_ssb(table["stock"])}}


def _procedure(dice, table):
    fleets, catch = table["fleets"], 0.06 * unfished_ssb(table["stock"])
    fleet = dice.pick(*fleets)
    by_source = dice.pick(
        {"default": 2, "survey": 1},
        {"default": 3, "survey": 1},
        {"default": 1, "survey": 2},
        {"default": 1, fleet: 2},
        {"default": 1, "ages": {fleet: 2}},
    )
    procedure = {
        **_steps(dice, table),
        "data_lag": dice.pick(1, 2, by_source, by_source),
        "management_lag": dice.pick(0, 0, 1),
        "interval": dice.pick(1, 1, 2, 3),
        "on_failure": dice.pick("keep", "last_estimate", 0.8),
        **dice.maybe(0.2, tac_change_limit=0.25),
    }
    if sets_effort(procedure):
        return procedure
    agreed = [dice.pick(0.0, catch, 1.5 * catch) for _ in range(dice.pick(1, 2))]
    last = [own for own in fleets.values() if own["history"]["values"][-1] > 0]
    can_land = not last or any(own["retention"] != 0 for own in last)
    return procedure | {
        "tac_basis": dice.pick("removals", "landings" if can_land else "removals"),
        **dice.maybe(0.35, agreed_catches=agreed),
        **dice.maybe(0.4 * (len(fleets) > 1), allocation=draw_shares(dice, fleets)),
        **dice.maybe(0.1, tac_floor=0.2 * catch, tac_cap=2 * catch),
    }
