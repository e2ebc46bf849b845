"""What a table holds, by its name: ours, those of ICES's TAF, FLR's slots, and Lowestoft's."""

import re

from mse.readers.shared.at_age import ROLES

_FURTHER_NAMES = {
    "catch numbers": ("catage", "catch_n", "caa", "catch_numbers", "catch_numbers_at_age"),
    "catch weights": ("wcatch", "catch_wt", "catch_weights", "catch_weight_at_age"),
    "catch total": ("catch",),
    "landed numbers": ("latage", "landings_n", "landings_numbers"),
    "landed weights": ("wlandings", "landings_wt", "landings_weights"),
    "discarded numbers": ("datage", "discards_n", "discards_numbers"),
    "discarded weights": ("wdiscards", "discards_wt", "discards_weights"),
    "stock weights": ("wstock", "stock_wt", "stock_weights", "waa", "weight_at_age"),
    "natural mortality": ("natmort", "m", "natural_mortality_at_age"),
    "maturity": ("propmat", "maturity_at_age", "maturity_ogive"),
    "F before spawning": ("propf", "harvest_spwn"),
    "M before spawning": ("propm", "m_spwn"),
}
FIRST_NAMES = {
    role: (*described.plain_names, *described.stems) for role, described in ROLES.items()
} | {
    "effort": ("effort",),
    "indices": ("index_at_age", "tuning_catch_at_age"),
    "index effort": ("index_effort", "tuning_effort"),
    "biomass indices": ("biomass_index", "ssb_index"),
    "survey times": ("survey_time", "surveytime", "survey_times", "surveytimes", "survey_timing"),
}
"""A table with one of these is taken before another of the same role."""
NAMES = {
    role: (*first_names, *_FURTHER_NAMES.get(role, ())) for role, first_names in FIRST_NAMES.items()
}
BIOLOGY = ("stock weights", "maturity", "natural mortality")
FULL = "_full"
"""TAF's ending for a table with all its ages, before a plus group was formed."""

_SURVEY_WORD = re.compile(
    r"surveys?\w*|index\d*|indices|idx\w*|tun|tuning|cpue|lpue|acoustic|(i|ns|n)?(bts|bits)(q?\d)?|"
    r"heras|evhoe|medits"
)
_NOT_AN_INDEX = {
    *("cv", "cvs", "sd", "se", "sigma", "var", "variance", "lower", "upper", "effort", "ess"),
    *("weight", "weights", "wt", "waa", "mat", "maturity", "length", "lengths", "len"),
    *("res", "resid", "residuals", "fit", "fitted", "pred", "summary", "catchability", "q"),
}


def is_survey_name(key: str) -> bool:
    words = key.split("_")
    is_named = words[0] == "id" or any(map(_SURVEY_WORD.fullmatch, words))
    return is_named and not _NOT_AN_INDEX & set(words)


def examples(role: str) -> str:
    """Our name for a role's table, and TAF's."""
    return " or ".join(dict.fromkeys((NAMES[role][0], *_FURTHER_NAMES.get(role, ())[:1])))
