"""From observations and options to the tables that the kernels fit."""

import numpy as np

from mse.core.arrays import Floats, as_floats
from mse.core.batches import as_batch, common, with_batch_axis
from mse.data.observations import Biology, FleetData, IndexData, StockData
from procedures.assessments.catch_at_age.design.gear_pattern import SPAWNERS, GearPattern, mask
from procedures.assessments.catch_at_age.design.parameter_layout import ParameterLayout, layout_for
from procedures.assessments.catch_at_age.fitting.gear_patterns import gear_pattern, used_totals
from procedures.assessments.catch_at_age.fitting.model_inputs import ModelInputs
from procedures.assessments.catch_at_age.kernels.records import KnownRates, Samples
from procedures.assessments.catch_at_age.kernels.tabulation import Reported, fill_samples
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.shared.catchability.estimators import density_dependence

Sources = dict[str, FleetData | IndexData]


def tabulate(options: CatchAtAgeOptions, data: StockData) -> ModelInputs:
    """The replicates of a batch must lack the same totals."""
    biology, sources = options.assume.biology_of(data), data.gears
    if options.recruitment.is_inside:
        sources[SPAWNERS] = _spawners(data, biology)
    gears = {name: gear_pattern(options, data, biology, name, s) for name, s in sources.items()}
    years, ages = (range(axis[0], axis[-1] + 1) for axis in (data.years, data.ages))
    layout = layout_for(years, ages, tuple(gears.values()))
    level_offset, weight = _level_offset(data, gears), _weight_of_a_fish(data, biology, sources)
    known = KnownRates(
        natural_mortality=as_floats(biology.natural_mortality),
        offset=level_offset[..., None] + layout.selectivity_offset,
        abundance_weight=_abundance_weight(data, biology, gears, layout, weight),
        log_reference=np.zeros(level_offset.shape[:-1]),
    )
    return ModelInputs(
        options=options,
        data=data,
        biology=biology,
        gears=gears,
        layout=layout,
        known=known,
        level_offset=level_offset,
        stated=_samples(options, data, sources, known.offset, weight),
    )


def _samples(
    options: CatchAtAgeOptions, data: StockData, sources: Sources, offset: Floats, weight: Floats
) -> Samples:
    totals, sd, sample_size = np.empty((3, *offset.shape[:-1]))
    composition, covers_unsampled = np.empty(offset.shape), np.zeros(len(sources), bool)
    for gear, (name, source) in enumerate(sources.items()):
        totals[..., gear, :] = used_totals(options, name, source)
        stated_sd = source.catch_sd if isinstance(source, FleetData) else source.sd
        sd[..., gear, :] = options.assume.sd.get(name, stated_sd)
        sample_size[..., gear, :] = options.assume.sample_size.get(name, source.sample_size)
        if options.likelihood.get(name) in ("lognormal", "multivariate_logistic"):
            sample_size[..., gear, :] = 100.0  # the counts then serve only to carry the shares
        composition[..., gear, :, :] = source.composition
        if source.plus_group is not None:
            # The older ages are sampled too, but counted with the plus group.
            head = source.plus_group - data.ages[0]
            composition[..., gear, :, head + 1 :] = 0 * source.composition[..., head, None]
        covers_unsampled[gear] = isinstance(source, FleetData) and source.covers_unsampled_ages

    log_total, total_precision = np.zeros((2, *totals.shape))
    total_weight, counts, sampled, no_ages = np.zeros((4, *offset.shape))
    samples = Samples(log_total, total_precision, total_weight, counts, sampled, no_ages, no_ages)
    reported = Reported(totals, sd, sample_size, composition, weight)
    reported, filled = as_batch(reported, data.batch_shape), as_batch(samples, data.batch_shape)
    fill_samples(reported, with_batch_axis(offset, 3), covers_unsampled, filled)
    return samples


def _level_offset(data: StockData, gears: dict[str, GearPattern]) -> Floats:
    """By gear and year: log effort where F follows it, and minus infinity in a closed year."""
    offset = np.zeros((*data.batch_shape, len(gears), len(data.years)))
    for gear, (name, fleet) in enumerate(data.fleets.items()):
        if fleet.effort is not None:
            offset[..., gear, :] = np.log(np.where(mask(gears[name].linked), fleet.effort, 1.0))
        offset[..., gear, :][fleet.catch == 0] = -np.inf
    return offset


def _weight_of_a_fish(data: StockData, biology: Biology, sources: Sources) -> Floats:
    """What it adds to a gear's total, by gear, year and age."""
    weight = np.empty((*data.batch_shape, len(sources), len(data.years), len(data.ages)))
    for gear, source in enumerate(sources.values()):
        weight[..., gear, :, :] = data.weight_in(source, biology)
    if isinstance(spawners := sources.get(SPAWNERS), IndexData):
        before = biology.m_before_spawning - spawners.timing[0]
        weight[..., -1, :, :] *= np.exp(-before * biology.natural_mortality)
    return weight


def _abundance_weight(
    data: StockData,
    biology: Biology,
    gears: dict[str, GearPattern],
    layout: ParameterLayout,
    unit_weight: Floats,
) -> Floats:
    """What one fish adds to the abundance that a gear depends on, before estimated selectivity."""
    if not layout.has_powers:
        return unit_weight  # which nothing then reads
    weight = np.ones(unit_weight.shape)
    for gear, (name, pattern) in enumerate(gears.items()):
        dependence = density_dependence(pattern.catchability)
        if dependence and dependence.abundance == "biomass":
            weight[..., gear, :, :] = biology.weight
        elif dependence and dependence.abundance == "available":
            fleet = data.fleets.get(name)
            of_a_fish = fleet.weight if fleet else unit_weight[..., gear, :, :]
            weight[..., gear, :, :] = of_a_fish * np.exp(layout.selectivity_offset[gear])
    return weight


def _spawners(data: StockData, biology: Biology) -> IndexData:
    """A gear has one timing, so the share of F before spawning is its mean over years and ages."""
    timing = float(common(biology.f_before_spawning, data.batch_shape).mean())
    unknown = np.full(biology.weight.shape[:-1], np.nan)
    return IndexData(
        values=unknown,
        unit="ssb",
        sd=unknown,
        timing=(timing, timing),
        ages=(int(data.ages[0]), int(data.ages[-1])),
        composition=np.full(biology.weight.shape, np.nan),
        sample_size=unknown,
    )
