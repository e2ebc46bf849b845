"""The options of management plans, laid over a drawn study with dice of their own."""

WITH_AGES = ("catch_at_age", "composite", "imputed_prior", "vpa", "state_space")
WITH_A_TRIGGER = ("hockey_stick", "ices_msy", "forty_ten", "depletion_catch")


def sets_effort(procedure):
    rule = procedure["rule"]
    return rule["model"] == "constant_effort" or rule.get("control") == "effort"


def managed_fleets(table):
    return [name for name, fleet in table["fleets"].items() if not fleet.get("bycatch")]


def fleets_under_tac(table):
    under_effort = table["procedures"]["only"].get("effort_fleets", ())
    return [name for name in managed_fleets(table) if name not in under_effort]


def add_management(dice, table, ssb0):
    procedure = table["procedures"]["only"]
    _vary_rule(dice, procedure, ssb0)
    _set_a_fleet_apart(dice, table)
    _add_stability(dice, procedure)
    _vary_timing(dice, table)
    _choose_forecast(dice, table)


def _vary_rule(dice, procedure, ssb0):
    rule = procedure["rule"]
    if rule["model"] == "hockey_stick" and not sets_effort(procedure) and dice.chance(0.5):
        levels = {key: rule[key] for key in ("limit", "trigger", "relative_to")}
        rule = procedure["rule"] = {"model": "depletion_catch", "catch": 0.07 * ssb0, **levels}
    if rule["model"] in WITH_A_TRIGGER and rule["limit"] and rule.get("form") != "catch":
        rule |= dice.maybe(0.5, floor=0.25)
    if rule["model"] == "ices_msy" and "floor" in rule:
        rule["below_limit"] = dice.pick("floor", "at_least_floor")


def _set_a_fleet_apart(dice, table):
    """As bycatch, or under effort. The main fleet, if it fished last, stays under the TAC."""
    procedure, fleets = table["procedures"]["only"], table["fleets"]
    is_ageless = procedure.get("assessment", {}).get("model") == "surplus_production"
    if len(fleets) < 2 or is_ageless or not fleets["trawl"]["history"]["values"][-1]:
        return
    name = dice.pick(*list(fleets)[1:])
    if dice.chance(0.25):
        fleets[name]["bycatch"] = True
        if fleets[name].pop("share", None) is not None:
            others = [fleet for fleet in fleets.values() if "share" in fleet]
            total = sum(fleet["share"] for fleet in others)
            for fleet in others:
                fleet["share"] /= total
    elif dice.chance(0.5) and fleets[name]["reports_effort"] and not sets_effort(procedure):
        procedure["effort_fleets"] = [name]
    else:
        return
    if shares := procedure.get("allocation"):
        del shares[name]
        procedure["allocation"] = {n: share / sum(shares.values()) for n, share in shares.items()}


def _add_stability(dice, procedure):
    rule = procedure["rule"]
    above = {}
    if rule["model"] in WITH_A_TRIGGER:
        above = dice.pick({}, {"above": "trigger"}, {"above": 0.8 * rule["trigger"]})
    if above and dice.chance(0.5):
        procedure["tac_change_limit"] = {"down": 0.2, "up": 0.25, **above}
    if not sets_effort(procedure):
        banking = {
            "bank": 0.1,
            "borrow": dice.pick(0.0, 0.15),
            "first": dice.pick("bank", "borrow"),
        }
        procedure |= dice.maybe(0.25, banking=banking | above)


def _vary_timing(dice, table):
    procedure, years, stock = table["procedures"]["only"], table["years"], table["stock"]
    is_ageless = procedure.get("assessment", {}).get("model") == "surplus_production"
    recruits_follow_f = stock["first_age"] == 0  # once any fishing comes before spawning
    if dice.chance(0.25):
        procedure["data_lag"] = {"default": dice.pick(1, 1, 2), "survey": 0}
        if table["indices"]["survey"]["timing"] != 0 or recruits_follow_f or is_ageless:
            procedure["management_lag"] = 1
    if dice.chance(0.15):
        first = years["first"] + years["history"]
        procedure |= {"interval": 1, "assessment_years": [first + 2, first + 3]}


def _choose_forecast(dice, table):
    assessment = table["procedures"]["only"].get("assessment", {})
    model, first = assessment.get("model"), table["years"]["first"]
    choices = {}
    if model in (*WITH_AGES, "surplus_production"):
        choices |= dice.maybe(0.25, intermediate_year="last_f")
    if model in WITH_AGES:
        choices |= dice.maybe(0.25, selectivity_years=dice.pick([-4, -2], [first + 5, -1]))
        choices |= dice.maybe(0.2, biology_years=[first + 4, first + 8])
        choices |= dice.maybe(0.25, recruitment_years=[first + 3, dice.pick(0, -2)])
    if model == "state_space":
        choices |= dice.maybe(0.6, statistic=dice.pick("median", "mean"), draws=50)
    if choices:
        assessment["forecast"] = choices
