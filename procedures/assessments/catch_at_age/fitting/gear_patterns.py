"""What the options and the gaps in the data make of each gear. A batch has one pattern for all."""

import math

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.batches import common
from mse.data.observations import Biology, FleetData, IndexData, StockData
from procedures.assessments.catch_at_age.design.gear_pattern import SPAWNERS, GearPattern
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.shared.catchability.estimators import Ignored, Prior

# Of log theta, which has no finite best value when the samples are multinomial.
_THETA_PRIOR = Prior(0.0, 2.0)


def gear_pattern(
    options: CatchAtAgeOptions,
    data: StockData,
    biology: Biology,
    name: str,
    source: FleetData | IndexData,
) -> GearPattern:
    if isinstance(source, FleetData):
        pattern = _fleet_pattern(options, data, name, source)
    else:
        pattern = _index_pattern(options, data, name, source)
    if scalars := _scalars(options, name):
        pattern = pattern._replace(scalars=tuple(scalars.items()))
    if pattern.selectivity.uses_lengths:
        # Equally spaced knots do not depend on the unit, so the cube root of weight can stand in.
        lengths = np.cbrt(biology.weight) if data.length is None else data.length
        pattern = pattern._replace(
            lengths=common(lengths.astype(float), data.batch_shape).tobytes()
        )
    if prior := options.catchability_prior.get(name):
        median, sd = prior.lognormal
        pattern = pattern._replace(level_prior=Prior(math.log(median), sd))
    if (age := source.plus_group) is not None:
        pattern = pattern._replace(plus_group=age, selectivity=pattern.selectivity.flat_beyond(age))
    return pattern


def used_totals(options: CatchAtAgeOptions, name: str, source: FleetData | IndexData) -> Floats:
    if isinstance(source, FleetData):
        return source.catch
    is_ignored = isinstance(options.catchability_of(name)[0], Ignored)
    return np.full(source.values.shape, np.nan) if is_ignored else source.values


def _fleet_pattern(
    options: CatchAtAgeOptions, data: StockData, name: str, fleet: FleetData
) -> GearPattern:
    catchability, is_open = options.catchability_of(name), fleet.catch != 0
    if fleet.effort is None or isinstance(catchability[0], Ignored):
        linked = np.zeros(is_open.shape, bool)
    else:
        linked = is_open & (fleet.effort > 0)
    free, ages = is_open & ~linked, (int(data.ages[0]), int(data.ages[-1]))
    effort_sd = options.assume.effort_sd.get(name)
    return GearPattern(
        catchability=catchability,
        selectivity=options.selectivity_of(name, ages, is_ssb=False),
        selectivity_of=list(data.fleets).index(name),
        ages=ages,
        is_fleet=True,
        timing=(0.0, 1.0),
        effort_sd=common(fleet.effort_sd, data.batch_shape) if effort_sd is None else effort_sd,
        linked=_packed(linked, data),
        free=_packed(free, data),
        unknown=_packed(free & np.isnan(fleet.catch), data),
        assumed_years=fleet.assumed_years,
        f_prior=options.f_prior.get(name) if options.f_prior else None,
    )


def _index_pattern(
    options: CatchAtAgeOptions, data: StockData, name: str, index: IndexData
) -> GearPattern:
    no_years = bytes(len(data.years))
    return GearPattern(
        catchability=options.catchability_of(name),
        selectivity=options.selectivity_of(name, index.ages, index.unit == "ssb"),
        selectivity_of=[*data.fleets, *data.indices, SPAWNERS].index(index.fleet or name),
        ages=index.ages,
        is_fleet=False,
        timing=(index.timing[0], index.timing[1]),
        effort_sd=0.0,
        linked=_packed(used_totals(options, name, index) > 0, data),
        free=no_years,
        unknown=no_years,
    )


def _packed(years: Flags, data: StockData) -> bytes:
    return bytes(common(years, data.batch_shape).tobytes())


def _scalars(options: CatchAtAgeOptions, name: str) -> dict[str, Prior | None]:
    recruitment, likelihood = options.recruitment, options.likelihood.get(name)
    if name == SPAWNERS:
        known_sd = Prior.of(math.log(recruitment.sd)) if recruitment.sd else None
        return {"asymptote": None, "steepness": None, "recruitment_sd": known_sd}
    scalars: dict[str, Prior | None] = {}
    if likelihood in ("multivariate_logistic", "dirichlet_multinomial"):
        scalars[likelihood] = _THETA_PRIOR if likelihood == "dirichlet_multinomial" else None
    if recruitment.partition and recruitment.partition.index == name:
        scalars["sd"] = None
    return scalars
