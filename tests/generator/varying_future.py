"""A future unlike the past: refitted recruitment, regimes, large year classes and resampling."""

import numpy as np

from tests.generator.divided_invariants import replayed
from tests.generator.divisions import is_divided, part_tables
from tests.generator.rule_by_hand import biology
from tests.generator.running import edited, procedure_of, simulate

_SCALES = (0.8, 1.0, 1.15)


def add_recruitment_changes(dice, table):
    recruitment, years = table["stock"]["recruitment"], table["years"]
    first_projected = years["first"] + years["history"]
    regime = {"year": first_projected + dice.pick(0, 2), "factor": dice.pick(0.6, 1.5)}
    recruitment |= dice.maybe(0.1, regimes=[regime])
    recruitment |= dice.maybe(0.1, large_year_classes={"probability": 0.25, "factor": 3.0})
    refit = {
        "years": [years["first"] + 3, first_projected - 1],
        "residuals": dice.pick("lognormal", "resampled", "kernel"),
        "bootstrap": dice.chance(0.5),
        **dice.maybe(0.6, curves=dice.pick(["hockey_stick"], ["mean", "hockey_stick"])),
    }
    recruitment |= dice.maybe(0.2 * ("sd" in recruitment), refit=refit)


def resampled_years_keep_their_biology_together(table, record, dice):
    """Each projected SSB is that of one drawn year's M and maturity, worked by hand."""
    if not dice.chance(0.25):
        return 0
    years = table["years"]
    mortality, weight, maturity, f_before, m_before = biology(table, 0)
    span = years["first"] + years["history"] + np.arange(-len(_SCALES), 0)

    def by_year(values, scales):
        later = {int(y): (values * scale).tolist() for y, scale in zip(span, scales, strict=True)}
        return {"by_year": {years["first"]: values.tolist()} | later}

    def vary(own, scales):
        own["stock"].pop("future", None)
        for part in part_tables(own["stock"]):
            for key, factors in (("natural_mortality", scales), ("maturity", 0.8 / scales)):
                if key in part:
                    part[key] = by_year(part[key] * np.ones(len(weight)), factors)

    def resample(own):
        vary(own, np.array(_SCALES))
        procedure_of(own).pop("revision", None)
        drawn_from = [int(span[0]), int(span[-1])]
        own["resample"] = {"biology": drawn_from, "selectivity": drawn_from}
        own["resample"]["reported"] = dice.pick("true", "mean")

    resampled, projected = simulate(edited(table, resample)), np.s_[:, years["history"] :]
    if is_divided(table):
        tables = [edited(table, lambda own, s=s: vary(own, np.full(3, s))) for s in _SCALES]
        cells = [
            (member, years["history"] + row) for member, row in np.ndindex(2, years["projection"])
        ]
        ssb = [[replayed(own, resampled, cell).ssb for cell in cells] for own in tables]
        candidates = np.reshape(ssb, (len(_SCALES), 2, -1))
    else:
        numbers, f = resampled["numbers_at_age"][projected], resampled["f_at_age"][projected]
        spawners = numbers * np.exp(-f_before * f) * weight * maturity
        candidates = [spawners @ np.exp(-m_before * s * mortality) * 0.8 / s for s in _SCALES]
    matches = np.isclose(candidates, resampled["ssb"][projected], rtol=1e-9, atol=0)
    assert matches.any(axis=0).all()
    assert matches.any(axis=(1, 2)).sum() > 1, "every year is the same"
    return matches[0].size
