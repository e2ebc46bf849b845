"""Whether the options of the state-space model suit the data."""

from collections.abc import Iterator
from itertools import takewhile

from mse.core.errors import OptionError, suggest
from mse.core.plugins.slots import model_name
from mse.data.observations import GearLayout, Layout
from procedures.assessments.shared.catchability.estimators import (
    Autoregressive,
    CatchabilityEstimator,
    DensityDependence,
    RandomWalk,
    WhiteNoise,
    frees_every_year,
)
from procedures.assessments.shared.catchability.imputed import ImputedPriorOptions
from procedures.assessments.state_space.groups import Groups, check_groups, grouping
from procedures.assessments.state_space.options import Sampling, StateSpaceOptions

_KNOWN_COVARIANCES = [
    model.covariance for model in (CatchabilityEstimator, WhiteNoise, RandomWalk, Autoregressive)
]
_MOST_DRAWS_IN_A_BATCH = 10_000
_OF_INDICES = ("catchability_groups", "power_groups", "timing")
_OF_AGES = ("correlation", "correlation_groups", "catchability_groups")


def reported_ages(gear: GearLayout) -> list[int]:
    """Those that groups refer to. A series without ages counts as its first."""
    first, last = gear.ages
    if not gear.has_age_samples:
        return [first]
    return list(range(first, (last if gear.plus_group is None else gear.plus_group) + 1))


def catchability_groups(sampling: Sampling, fleet: str | None) -> Groups:
    return sampling.catchability_groups or ("one" if fleet else "oldest_two")


def check_options(options: StateSpaceOptions, layout: Layout) -> None:
    _check_names(options, layout)
    _check_stock(options, layout)
    for name, gear in layout.gears.items():
        if gear.is_fleet:
            _check_fishing(options, name, gear, layout)
        with OptionError.within("observations", name):
            _check_sampling(options, name, gear)
        with OptionError.within("catchability", name):
            _check_catchability(options, name, gear, layout)
    if options.prior is not None:
        options.check_prior(layout, options.catchability)
    for key, field in ImputedPriorOptions.model_fields.items():
        if options.prior is None and key != "prior" and getattr(options, key) != field.default:
            raise OptionError(key, "has no effect without a `prior`; add one")
    _check_multipliers(options, layout)
    _check_shared(options, layout)
    if not any(g.tracks_abundance and not options.ignores(n) for n, g in layout.gears.items()):
        raise OptionError((), "no index or effort is used, so nothing tracks abundance; add one")
    if not any(gear.is_fleet and gear.has_age_samples for gear in layout.gears.values()):
        raise OptionError((), "state_space needs catch at age; use catch_at_age for these data")


def _check_names(options: StateSpaceOptions, layout: Layout) -> None:
    gears = layout.gears
    tracked = [n for n, gear in gears.items() if gear.tracks_abundance and not options.ignores(n)]
    tables = {
        "fishing": [name for name, gear in gears.items() if gear.is_fleet],
        "observations": list(gears),
        "catchability": list(gears),
        "catchability_prior": tracked,
    }
    for key, valid in tables.items():
        for name in (name for name in getattr(options, key) if name not in valid):
            cause = "no fleet or index of this name has such data"
            raise OptionError((key, name), f"{cause}; {suggest(name, valid)}")
    for name in options.catch_series.keys() & gears.keys():
        raise OptionError(("catch_series", name), "a fleet or index has this name; rename one")
    for key, mend in (("sample_size", "sd"), ("effort_sd", "effort_sd")):
        if getattr(options.assume, key):
            message = f"has no effect in state_space; give observations.NAME.{mend} instead"
            raise OptionError(("assume", key), message)


def _check_stock(options: StateSpaceOptions, layout: Layout) -> None:
    with OptionError.within("survival"):
        check_groups("sd_groups", options.survival.sd_groups, layout.ages[1:].tolist())
    with OptionError.within("recruitment"):
        _check_years("new_mean_in", options.recruitment.new_mean_in, layout)
    with OptionError.within("forecast_curve"):
        options.curve.check(layout)
    forecast = options.forecast
    forecast.check(layout, has_draws=True)
    if forecast.statistic != "deterministic" and forecast.draws > _MOST_DRAWS_IN_A_BATCH:
        cause = "since a whole batch of replicates holds its draws at once"
        message = f"should be at most {_MOST_DRAWS_IN_A_BATCH:,} with a `statistic`, {cause}"
        raise OptionError(("forecast", "draws"), message)
    if (count := len(forecast.f) + len(forecast.catch)) > forecast.years:
        message = f"is {forecast.years}, but `catch` and `f` have {count} values; raise it"
        raise OptionError(("forecast", "years"), message)


def _check_years(key: str, years: tuple[int, ...], layout: Layout) -> None:
    first, last = layout.years[[0, -1]]
    for year in (year for year in years if not first <= year <= last):
        raise OptionError(key, f"should lie from {first} to {last}, not {year}")


def _check_fishing(options: StateSpaceOptions, name: str, gear: GearLayout, layout: Layout) -> None:
    fishing, ages = options.fishing_of(name), layout.ages.tolist()
    fished = [age for age in ages if age not in fishing.unfished_ages]
    with OptionError.within("fishing", name):
        if not (fished and set(fishing.unfished_ages) <= set(ages)):
            raise OptionError(
                "unfished_ages", f"should be some of {ages[0]} to {ages[-1]}, not all"
            )
        check_groups("groups", fishing.groups, ages, fishing.unfished_ages)
        check_groups("sd_groups", fishing.sd_groups, ages, fishing.unfished_ages)
    if not gear.has_age_samples and options.sampling_of(name).selectivity is None:
        message = "is required for a fleet without age samples; give a value for each age"
        raise OptionError(("observations", name, "selectivity"), message)


def _check_sampling(options: StateSpaceOptions, name: str, gear: GearLayout) -> None:
    sampling, ages = options.sampling_of(name), reported_ages(gear)
    is_known = options.has_known_precision(name)
    idle = {
        "is for an index, not a fleet": _OF_INDICES if gear.is_fleet else (),
        "is for a series with age samples": () if gear.has_age_samples else _OF_AGES,
        "is for a gear without age samples": ("selectivity",) * gear.has_age_samples,
        "is that of the index's fleet": ("selectivity",) * (gear.fleet is not None),
        "is for a fleet that reports effort": ("effort_sd",)
        * (not (gear.is_fleet and gear.tracks_abundance)),
        'needs correlation = "ar"': ("correlation_groups",) * (sampling.correlation != "ar"),
        "has no effect where the sd is known": ("sd", "sd_groups", "link_groups") * is_known,
    }
    for cause, keys in idle.items():
        for key in keys:
            if getattr(sampling, key) != Sampling.model_fields[key].default:
                raise OptionError(key, f"{cause}; remove it")
    unfished = options.fishing_of(name).unfished_ages
    for key in ("sd_groups", "catchability_groups"):
        check_groups(key, getattr(sampling, key), ages, unfished)
    too_young = list(takewhile(lambda age: age in unfished, ages))
    check_groups("correlation_groups", sampling.correlation_groups, ages[:-1], too_young)
    for key in ("link_groups", "power_groups"):
        check_groups(key, getattr(sampling, key), ages, optional=ages)
    width = gear.ages[1] - gear.ages[0] + 1
    if (values := sampling.selectivity) and (len(values) != width or not any(values)):
        span = f"{gear.ages[0]} to {gear.ages[1]}"
        raise OptionError("selectivity", f"should have a value for each age from {span}, not all 0")


def _check_catchability(
    options: StateSpaceOptions, name: str, gear: GearLayout, layout: Layout
) -> None:
    if options.ignores(name) or name not in options.catchability:
        return
    if not gear.tracks_abundance:
        raise OptionError(
            (), "this fleet reports no effort, so has no catchability; remove the key"
        )
    sampling = options.sampling_of(name)
    is_one_series = gear.is_fleet or len(reported_ages(gear)) == 1
    has_free_sd = (sampling.effort_sd if gear.is_fleet else sampling.sd) == "estimate"
    has_free_sd &= gear.is_fleet or not options.has_known_precision(name)
    for part in options.catchability[name]:
        part.check(layout.years)
        model = f"'{model_name(type(part))}'"
        if type(part).covariance not in _KNOWN_COVARIANCES:
            mend = "use random_walk, ar1 or white_noise, or the assessment catch_at_age"
            raise OptionError((), f"{model} has a covariance that state_space cannot take; {mend}")
        if frees_every_year(part):
            raise OptionError((), f"{model} leaves it free in every year; use white_noise")
        if isinstance(part, DensityDependence) and sampling.power_groups:
            raise OptionError((), f"{model} is confounded with `power_groups`; keep one")
        if isinstance(part, WhiteNoise) and part.sd == "estimate" and is_one_series and has_free_sd:
            cause = f"the sd of {model} is confounded with that of the observations"
            raise OptionError((), f"{cause}; fix one of the two, or remove the noise")


def _check_multipliers(options: StateSpaceOptions, layout: Layout) -> None:
    ages, taken = layout.ages.tolist(), set[tuple[int, int]]()
    for position, multiplier in enumerate(options.catch_multipliers):
        with OptionError.within("catch_multipliers", position):
            _check_years("years", multiplier.years, layout)
            check_groups("ages", (multiplier.ages or (),), ages, optional=ages)
            cells = {(year, age) for year in multiplier.years for age in multiplier.ages or ages}
            for year, age in sorted(cells & taken):
                raise OptionError((), f"age {age} in {year} has a multiplier already; keep one")
        taken |= cells
    if len(taken) == len(ages) * len(layout.years):
        message = "cover every year, so nothing sets the size of the stock; leave some years out"
        raise OptionError("catch_multipliers", message)


def _check_shared(options: StateSpaceOptions, layout: Layout) -> None:
    kinds, seen = dict(_sharable(options, layout)) if options.same else {}, set[str]()
    for position, names in enumerate(options.same):
        for name in names:
            if name not in kinds:
                message = f"'{name}' is no parameter that can be shared; {suggest(name, kinds)}"
            elif kinds[name] != kinds[names[0]]:
                message = f"'{name}' and '{names[0]}' are of different kinds; remove one"
            elif name in seen:
                message = f"'{name}' is listed twice; join the lists"
            else:
                seen.add(name)
                continue
            raise OptionError(("same", position), message)


def _sharable(options: StateSpaceOptions, layout: Layout) -> Iterator[tuple[str, str]]:
    """The name and the kind of each parameter that is estimated without a prior."""
    ages = layout.ages.tolist()

    def named(prefix: str, groups: Groups | None, of: list[int]) -> Iterator[tuple[str, str]]:
        return ((name, prefix.rpartition(".")[2]) for name in grouping(groups, of).names(prefix))

    if options.recruitment.sd == "estimate":
        yield "recruitment.sd", "sd"
    if options.survival.sd == "estimate":
        yield from named("survival.sd", options.survival.sd_groups, ages[1:])
    yield from ((multiplier.name, "multiplier") for multiplier in options.catch_multipliers)
    for name, gear in layout.gears.items():
        fishing, sampling = options.fishing_of(name), options.sampling_of(name)
        prefix, reported = f"observations.{name}", reported_ages(gear)
        if gear.is_fleet and fishing.sd == "estimate":
            fished = [age for age in ages if age not in fishing.unfished_ages]
            yield from named(f"fishing.{name}.sd", fishing.sd_groups, fished)
        if sampling.sd == "estimate" and not options.has_known_precision(name):
            yield from named(f"{prefix}.sd", sampling.sd_groups, reported)
        if sampling.correlation == "ar":
            yield from named(f"{prefix}.correlation", sampling.correlation_groups, reported[:-1])
        if not gear.is_fleet:
            groups = catchability_groups(sampling, gear.fleet)
            yield from named(f"{prefix}.catchability", groups, reported)
        yield from named(f"{prefix}.power", sampling.power_groups, reported)
        yield from named(f"{prefix}.link", sampling.link_groups, reported)
        for part in options.catchability.get(name, ()):
            if getattr(part, "sd", None) == "estimate":
                yield f"catchability.{name}.{model_name(type(part))}.sd", "sd"
