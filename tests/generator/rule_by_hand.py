"""What each rule's F should be, worked from the stored truth without the product's forecast."""

from statistics import NormalDist

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from tests.generator.running import procedure_of


def biology(table, year):
    stock = table["stock"]
    future = stock.get("future", {}) if year >= table["years"]["history"] else {}
    keys = "natural_mortality", "weight", "maturity", "f_before_spawning", "m_before_spawning"
    return [np.broadcast_to((stock | future)[key], len(stock["weight"])) for key in keys]


def ssb_per_recruit(table, year, f_at_age):
    mortality, weight, maturity, f_before, m_before = biology(table, year)
    z = mortality + f_at_age
    alive = np.exp(z - np.cumsum(z))
    alive[-1] /= 1 - np.exp(-z[-1])
    return float(alive @ (weight * maturity * np.exp(-f_before * f_at_age - m_before * mortality)))


def bycatch_f(table, record, cell):
    """By age: catchability x effort x selectivity x the share of the fish caught that die."""
    ages, f = table["stock"]["first_age"] + np.arange(len(table["stock"]["weight"])), 0.0
    for gear, fleet in enumerate(table["fleets"].values()):
        if fleet.get("bycatch"):
            curve, retained = fleet["selectivity"], np.array(fleet["retention"])
            selectivity = expit(curve["slope"] * (ages - curve["age50"]))
            if curve["model"] == "dome":
                selectivity *= expit(curve["falling_slope"] * (curve["falling_age50"] - ages))
                selectivity /= selectivity.max()
            dead = retained + (1 - retained) * fleet["discard_mortality"]
            peak_f = record["catchability"][cell][gear] * record["effort"][cell][gear]
            f = f + peak_f * selectivity * dead
    return f


def _target(table, record, cell):
    target, year = procedure_of(table)["rule"]["target"], cell[1]
    if not isinstance(target, str):
        return target
    if target == "Fmsy":
        return record["f_msy"][cell]
    bycatch = bycatch_f(table, record, cell)
    pattern = (record["f_at_age"][cell] - bycatch) / record["fishing_mortality"][cell]
    wanted = 0.4 * ssb_per_recruit(table, year, 0 * pattern)
    return brentq(lambda f: ssb_per_recruit(table, year, bycatch + f * pattern) - wanted, 0, 5)


def share_of_target(table, record, cell, tolerance):
    """At the year's true SSB."""
    rule, ssb, (member, year) = procedure_of(table)["rule"], record["ssb"][cell], cell
    level = ssb / (record["ssb0"][cell] if rule.get("relative_to") == "ssb0" else 1.0)
    if rule["model"] == "constant_f":
        return 1.0
    if rule["model"] == "tier3":
        unfished = record["recruits"][member, :year].mean() * ssb_per_recruit(table, year, 0.0)
        return np.clip((ssb / (rule["share_of_unfished"] * unfished) - 0.05) / 0.95, 0, 1)
    if rule["model"] == "ramp":
        return np.interp(level, *np.transpose(rule["points"]))
    floor = rule.get("floor", 0.0)
    if rule["model"] == "ices_msy":
        if np.isclose(level, rule["limit"], rtol=tolerance / 10):
            return np.nan  # held at the edge of the cliff
        line = min(1.0, level / rule["trigger"])
        below = max(line, floor) if rule.get("below_limit") == "at_least_floor" else floor
        return line if level >= rule["limit"] else below
    return np.interp(level, [rule["limit"], rule["trigger"]], [floor, 1])


def rules_f(table, record, cell, tolerance):
    """For a rule that scales F, and has a number, Fmsy or F40% as its target."""
    rule = procedure_of(table)["rule"]
    if not (share := share_of_target(table, record, cell, tolerance)) > 0:
        return share
    if record["fishing_mortality"][cell] == 0:
        return np.inf
    if buffer := rule.get("buffer"):
        share *= np.exp(buffer["sigma"] * NormalDist().inv_cdf(buffer["p_star"]))
    return share * rule["multiplier"] * _target(table, record, cell)
