"""An option that is accepted has an effect. Each line says where it must, and changes it."""

import numpy as np

from tests.generator.divisions import future_mortality, is_divided
from tests.generator.management import WITH_AGES, fleets_under_tac, managed_fleets, sets_effort
from tests.generator.running import distance, edited, procedure_of, simulate
from tests.generator.studies import F_RULES, INDEX_RULES


def _options(table, record, dice):
    """By name: whether it must matter in this study, its place, and another value."""
    procedure, fleets, stock = procedure_of(table), table["fleets"], table["stock"]
    rule, assessment = procedure["rule"], procedure.get("assessment", {}).get("model")
    main, history = fleets["trawl"], table["years"]["history"]
    is_tac, is_fitted = not sets_effort(procedure), assessment not in (None, "perfect", "shortcut")
    was_given = record["advice_status"] == 0
    # A stock that cannot supply its TAC is fished at the cap on F, whatever is advised.
    is_fished = ((record["catch"] > 0) & (record["catch_shortfall"] == 0))[was_given].any()
    is_free = is_fished and not {"tac_change_limit", "tac_cap"} & procedure.keys()
    is_at_target = is_free and rule["model"] in F_RULES and rule["model"] != "escapement"
    has_estimates = is_fitted and "estimated_ssb" in record
    agreed = procedure.get("agreed_catches", [])
    under_tac, is_listed = fleets_under_tac(table), "assessment_years" in procedure
    landing = [name for name in under_tac if fleets[name]["retention"] != 0]
    shares = dict.fromkeys(under_tac, 0.0) | {landing[0]: 0.05, landing[-1]: 0.95}
    has_discards = (record["discards"][:, history:] > 1e-6 * record["catch"][:, history:]).any()
    other_basis = "landings" if procedure.get("tac_basis") == "removals" else "removals"
    last = [own for own in fleets.values() if own["history"]["values"][-1] > 0]
    has_discards &= any(own["retention"] != 0 for own in last)
    if "effort_fleets" in procedure:
        has_discards &= main["retention"] != 1
    forecast = procedure.get("assessment", {}).get("forecast", {})
    is_forecast = is_at_target and is_tac and assessment in WITH_AGES
    has_early_survey = isinstance(lags := procedure["data_lag"], dict) and lags.get("survey") == 0
    is_late = procedure["management_lag"] or procedure["data_lag"] == 2
    others = [n for n in managed_fleets(table)[1:] if fleets[n]["history"]["values"][-1] > 0]
    is_unshared = not {"allocation", "effort_fleets"} & procedure.keys() and "share" not in main
    can_part = bool(others and main["history"]["values"][-1] > 0) and is_unshared
    can_part &= assessment != "surplus_production"
    is_by_area = "areas_as_fleets" in table or "closed_areas" in procedure
    can_mix = "areas_as_fleets" not in table and "revision" not in procedure
    first_projected = table["years"]["first"] + history
    only = "procedures", "only"
    return {
        "tac_basis": (
            (is_tac and has_discards and rule["model"] == "constant_catch")
            or (is_tac and has_discards and is_at_target),
            (*only, "tac_basis"),
            other_basis,
        ),
        "allocation": (
            is_tac and is_fished and len(landing) > 1 and not is_by_area,
            (*only, "allocation"),
            shares,
        ),
        "agreed_catches": (is_tac, (*only, "agreed_catches"), [12.3, *agreed[1:]]),
        "tac_cap": (
            is_tac and is_free,
            (*only, "tac_cap"),
            0.5
            * float(np.fmin(record["catch"], record.get("tac", np.nan))[was_given].max(initial=0))
            * (procedure.get("tac_basis") == "removals")
            or 1e-3,
        ),
        "banking": (
            is_tac and is_fished and not is_listed,
            (*only, "banking"),
            {"bank": 0.3, "borrow": 0.3},
        ),
        "assessment_years": (
            is_at_target and procedure["interval"] == 1,
            (*only, "assessment_years"),
            [first_projected + 3],
        ),
        "floor": (
            is_free and rule["model"] in ("hockey_stick", "depletion_catch"),
            (*only, "rule"),
            rule | {"floor": 0.03, "limit": 0.99, "trigger": 1.0, "relative_to": "ssb0"},
        ),
        "early survey": (has_estimates and has_early_survey, (*only, "data_lag", "survey"), 1),
        "intermediate_year": (
            is_forecast and is_late and not is_listed,
            (*only, "assessment", "forecast"),
            forecast
            | {"intermediate_year": "advice" if "intermediate_year" in forecast else "last_f"},
        ),
        "selectivity_years": (
            is_forecast and assessment in ("vpa", "state_space") and table["observation_error"],
            (*only, "assessment", "forecast"),
            forecast | {"selectivity_years": [-9, -7]},
        ),
        "recruitment_years": (
            is_forecast and "sd" in stock["recruitment"] and not has_early_survey,
            (*only, "assessment", "forecast"),
            forecast | {"recruitment_years": [-9, -7]},
        ),
        "statistic": (
            is_forecast and assessment == "state_space",
            (*only, "assessment", "forecast"),
            forecast | {"statistic": "deterministic" if "statistic" in forecast else "mean"},
        ),
        "bycatch": (can_part, ("fleets", *others[:1], "bycatch"), True),
        "effort_fleets": (
            can_part and can_mix and is_tac and is_fished and fleets[others[0]]["reports_effort"],
            (*only, "effort_fleets"),
            others[:1],
        ),
        "interval": (
            is_at_target and is_tac and not is_listed,
            (*only, "interval"),
            procedure["interval"] % 2 + 1,
        ),
        "management_lag": (
            is_at_target and not agreed and not has_early_survey,
            (*only, "management_lag"),
            1 - procedure["management_lag"],
        ),
        "data_lag": (has_estimates, (*only, "data_lag"), 4),
        "lag of a source": (
            has_estimates and procedure["data_lag"] == 2,
            (*only, "data_lag"),
            {"default": 2, "survey": 1},
        ),
        "rule's multiplier": (
            is_at_target or (is_free and rule["model"] in INDEX_RULES),
            (*only, "rule", "multiplier"),
            0.07 if rule["model"] not in ("two_over_three", "ices_rb", "ices_chr") else None,
        ),
        "buffer": (is_at_target, (*only, "rule", "buffer"), {"p_star": 0.2, "sigma": 0.5}),
        "assume M": (
            (has_estimates and assessment in WITH_AGES)
            or (is_at_target and is_tac and not is_fitted),
            (*only, "assessment", "assume"),
            {"natural_mortality": 0.4},
        ),
        "assume sd": (
            has_estimates and assessment != "vpa" and table["observation_error"],
            (*only, "assessment", "assume"),
            {"sd": {"survey": 0.6}},
        ),
        "recruitment since": (
            is_forecast and "sd" in stock["recruitment"] and not forecast,
            (
                *only,
                "assessment",
                "forecast_curve" if assessment == "state_space" else "recruitment",
            ),
            {"since": table["years"]["first"] + 7},
        ),
        "initial_numbers": (
            has_estimates and assessment in ("catch_at_age", "composite"),
            (*only, "assessment", "initial_numbers"),
            {"sd": 0.2},
        ),
        "survey's plus group": (
            has_estimates and assessment in WITH_AGES and table["observation_error"],
            ("indices", "survey", "plus_group"),
            stock["first_age"] + 2,
        ),
        "shortcut's bias": (
            is_at_target and assessment == "shortcut",
            (*only, "assessment", "bias"),
            0.7,
        ),
        "survival_sd": (True, ("stock", "survival_sd"), 0.3),
        "regimes": (
            True,
            ("stock", "recruitment", "regimes"),
            [{"year": first_projected + 1, "factor": 0.8}],
        ),
        "large_year_classes": (
            True,
            ("stock", "recruitment", "large_year_classes"),
            {"probability": 0.9, "factor": 1.4},
        ),
        "refit": (
            "sd" in stock["recruitment"],
            ("stock", "recruitment", "refit"),
            {"years": [first_projected - 8, first_projected - 2], "curves": ["mean"]},
        ),
        "retention": (True, ("fleets", "trawl", "retention"), 0.33),
        "discard_mortality": (
            main["retention"] != 1,
            ("fleets", "trawl", "discard_mortality"),
            0.2,
        ),
        "fleet's weight": (True, ("fleets", "trawl", "weight"), [2 * w for w in stock["weight"]]),
        "f_before_spawning": (True, ("stock", "f_before_spawning"), 0.9),
        "m_before_spawning": (True, ("stock", "m_before_spawning"), 0.9),
        "initial F": (True, ("stock", "initial"), {"f": 0.01}),
        "future M": (True, ("stock", "future"), future_mortality(stock, 0.5)),
        "implementation": (is_fished, ("implementation",), {"multiplier": 0.7}),
        "known recruits": (
            True,
            ("stock", "known_numbers"),
            stock.get("known_numbers", {})
            | {
                table["years"]["first"] + 6: (
                    record["numbers_at_age"][0, 6] * _first_doubled(stock)
                ).tolist()
            },
        ),
    }


def _options_of_divisions(table, record):
    """As `_options`. The main fleet works unevenly in every area and season."""
    procedure, stock = procedure_of(table), table["stock"]
    has_sexes, areas, seasons = "male" in stock, stock.get("areas", []), stock.get("seasons", [])
    was_given = record["advice_status"] == 0
    is_fished = ((record["catch"] > 0) & (record["catch_shortfall"] == 0))[was_given].any()
    assessment = procedure.get("assessment", {}).get("model")
    has_estimates = assessment not in ("perfect", "shortcut") and "estimated_ssb" in record
    can_share = bool(areas) and is_fished and table["fleets"]["trawl"]["history"]["values"][-1] > 0
    is_open = not {"closed_areas", "area_shares", "area_indices"} & procedure.keys()
    oldest = {"model": "logistic", "age50": stock["first_age"] + 3, "slope": 2}
    main, survey, only = ("fleets", "trawl"), ("indices", "survey"), ("procedures", "only")
    has_seasonal_males = any("male" in own for own in stock.get("by_season", {}).values())
    is_weighed = has_sexes and "spawners" not in stock and not has_seasonal_males
    other_spawners = "both" if "spawners" in stock else "females"
    return {
        "male weight": (is_weighed, ("stock", "male", "weight"), [w / 2 for w in stock["weight"]]),
        "female_share": (has_sexes, ("stock", "female_share"), 0.8),
        "spawners": (has_sexes, ("stock", "spawners"), other_spawners),
        "male selectivity": (has_sexes, (*main, "male"), {"selectivity": oldest}),
        "area_sizes": (areas, ("stock", "area_sizes"), dict.fromkeys(areas, 1) | {"north": 2.5}),
        "recruit_areas": (areas, ("stock", "recruit_areas"), ["north"]),
        "movement": (areas, ("stock", "movement", "north"), {"north": 0.3, "south": 0.7}),
        "attraction": (
            areas,
            ("stock", "attraction"),
            {"south": [{"model": "trend", "rate": 0.1}]},
        ),
        "fleet's areas": (areas, (*main, "areas"), areas),
        "follows_catch_rates": (areas, (*main, "follows_catch_rates"), 2.0),
        "survey's areas": (areas and has_estimates, (*survey, "areas"), areas[-1:]),
        "closed_areas": (can_share and is_open, (*only, "closed_areas"), ["north"]),
        "area_shares": (
            can_share and is_open and not sets_effort(procedure),
            (*only, "area_shares"),
            {"north": 0.2, "south": 0.8},
        ),
        "area_index_years": (
            can_share and len(procedure.get("area_indices", ())) > 1,
            (*only, "area_index_years"),
            1,
        ),
        "season_lengths": (
            seasons,
            ("stock", "season_lengths"),
            {name: 0.15 if name != "spring" else 1.15 - 0.15 * len(seasons) for name in seasons},
        ),
        "recruit_seasons": (seasons, ("stock", "recruit_seasons"), {"spring": 0.1, "summer": 0.9}),
        "spawning_seasons": (
            seasons and not (stock["first_age"] == 0 and "revision" in procedure),
            ("stock", "spawning_seasons"),
            {"spring": 0.1, "summer": 0.9},
        ),
        "season's weight": (
            seasons,
            ("stock", "by_season", "spring"),
            {"weight": [w / 2 for w in stock["weight"]]},
        ),
        "fleet's seasons": (seasons, (*main, "seasons"), seasons),
        "season's selectivity": (
            seasons,
            (*main, "by_season"),
            {"spring": {"selectivity": oldest}},
        ),
        "revision": (
            "revision" in procedure and is_fished,
            (*only, "revision", "initial_share"),
            0.4,
        ),
    }


def _first_doubled(stock):
    return 1.0 + (np.arange(len(stock["weight"])) == 0)


def _due(options):
    return [name for name, (matters, _, value) in options.items() if matters and value is not None]


def an_accepted_option_has_an_effect(table, record, dice):
    options = _options(table, record, dice)
    chosen = dice.rng.choice(_due(options), 2, replace=False).tolist()
    if is_divided(table):
        of_divisions = _options_of_divisions(table, record)
        options |= of_divisions
        chosen[1] = dice.pick(*_due(of_divisions))
    for name in chosen:
        _, (*parents, key), value = options[name]

        def change(own, parents=parents, key=key, value=value):
            for parent in parents:
                own = own[parent]
            own[key] = value

        assert distance(record, simulate(edited(table, change))) > 1e-6, f"{name} has no effect"
    return len(chosen)
