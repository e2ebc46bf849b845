from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import mse
from mse.conditioning.fitting import adopt
from mse.conditioning.stochastic import remarks
from mse.conditioning.stochastic.projection import YEARS, Luck, Projection
from mse.conditioning.stochastic.recruitment import Pairs, ResampledCurves
from mse.conditioning.stochastic.result import StochasticPoints
from mse.conditioning.stochastic.scan import Scan
from mse.conditioning.stochastic.settings import Settings
from mse.conditioning.stochastic.year_pools import YearPools
from mse.core.draws import Draws
from mse.readers.fits.other_fit import OtherFit
from tests.support import FLEET_SELECTIVITY, MATURITY, WEIGHT, observed

YEAR = np.arange(1990, 2020)
PAST_F = 0.05 + 0.9 * np.sin(np.linspace(0, 3, len(YEAR))) ** 2
CURVE = mse.StockRecruit("beverton_holt", 1000.0, 200.0)
FLAT = mse.StockRecruit("mean", 1000.0)
YOUNG = np.array([0.6, 0.4, 0.2, 0, 0])
"""The selectivity of a second fleet, which lands a quarter of its catch."""
STILL = {"fcv": 0, "replicates": 1, "curves": ["beverton_holt"], "f_grid": (0, 1, 6)}


def by_year(values):
    return np.ones((len(YEAR), len(WEIGHT))) * values


def fleet(weight, landed_share=None):
    ones = np.ones(len(YEAR))
    tables = {"weight": by_year(weight), "composition": by_year(np.nan)}
    series = {"catch": ones, "catch_sd": ones, "sample_size": ones}
    return mse.FleetData(unit="biomass", landed_share=landed_share, **tables, **series)


def fit_of(first_age=1, early=0.0, has_discards=False, deviations=0.0, curve=CURVE):
    """A history whose recruits follow `curve`. The mean F over the three oldest ages is PAST_F."""
    biology = mse.Biology(
        natural_mortality=by_year(0.3),
        weight=by_year(WEIGHT),
        maturity=by_year(MATURITY),
        f_before_spawning=by_year(early),
        m_before_spawning=by_year(early / 2),
    )
    fleets, patterns = {"trawl": fleet(1.1 * WEIGHT)}, {"trawl": FLEET_SELECTIVITY}
    if has_discards:
        fleets["seine"] = fleet(0.5 * WEIGHT, by_year(0.25))
        patterns = {"trawl": FLEET_SELECTIVITY - YOUNG * [0, 0, 1, 0, 0], "seine": YOUNG}
    f_at_age = {name: PAST_F[:, None] * pattern for name, pattern in patterns.items()}
    f, numbers, ssb = sum(f_at_age.values()), by_year(600.0), np.zeros(len(YEAR))
    for t, deviation in enumerate(np.broadcast_to(deviations, len(YEAR))):
        if t:
            alive = numbers[t - 1] * np.exp(-0.3 - f[t - 1])
            numbers[t, 1:] = [*alive[:-2], alive[-2:].sum()]
        ssb[t] = numbers[t] @ (WEIGHT * MATURITY * np.exp(-early * (0.15 + f[t])))
        if t >= first_age:
            numbers[t, 0] = curve.recruits(ssb[t - first_age]) * np.exp(deviation)
    ages = first_age + np.arange(len(WEIGHT))
    data = mse.Observations(
        years=YEAR, ages=ages, biology=biology, fleets=fleets, fbar_ages=tuple(ages[[2, -1]])
    )
    return OtherFit(data=data, numbers=numbers, f_at_age=f_at_age)


def points_of(fit, **options):
    return StochasticPoints.of(adopt(fit, None, None), Settings.of(**STILL | options))


def projection_of(fit, **options):
    given, estimate, first_age = Settings.of(**STILL | options), fit.estimate(), fit.data.ages[0]
    draws = Draws(given.seed, np.arange(given.replicates), np.arange(YEARS))
    pairs = Pairs.of(estimate, first_age, len(YEAR)).chosen(given)
    curves = ResampledCurves.of(pairs, given.curves, draws)
    pools = YearPools.of(fit.data, estimate, YEAR, given)
    return Projection(first_age, curves, pools, Luck.of(curves, pools, given, draws))


def equilibria(fit, basis="landings"):
    """By the deterministic sums over ages."""
    patterns = {name: f[0] / PAST_F[0] for name, f in fit.f_at_age.items()}
    weight = {name: fleet.weight[0] for name, fleet in fit.data.fleets.items()}
    if basis == "landings" and "seine" in weight:
        weight["seine"] = weight["seine"] / 4
    schedule = mse.Schedule(
        **{key: table[0] for key, table in vars(fit.data.biology).items()},
        selectivity=sum(patterns.values()),
        selected_weight=sum(patterns[name] * weight[name] for name in patterns),
    )
    return mse.ReferencePoints(schedule, CURVE)


@pytest.mark.parametrize(
    ("stock", "basis"),
    [
        ({"first_age": 0, "early": 0.6, "has_discards": True}, "landings"),
        ({"first_age": 3, "has_discards": True}, "catch"),
    ],
)
def test_without_noise_the_points_are_the_deterministic_ones(stock, basis):
    fit = fit_of(**stock)
    exact = equilibria(fit, basis)
    found = points_of(fit, yield_basis=basis, blim=exact.equilibrium(0.33).ssb)
    row = found.reference_points.set_index("reference_point").loc["f_msy"]
    assert_allclose(row[["f", basis, "ssb"]], [exact.f_msy, exact.msy, exact.ssb_msy], rtol=2e-3)
    assert found["f_msy_lower"] < exact.f_msy < found["f_msy_upper"]
    for name in ("f_msy_lower", "f_msy_upper"):
        assert exact.equilibrium(found[name]).catch == pytest.approx(0.95 * exact.msy, rel=1e-3)
    assert_allclose([found["f_p05"], found["f_p50"]], 0.33, rtol=2e-3)
    *others, of_recruits = remarks.warnings(found, {})
    assert "on a smooth line" in of_recruits
    is_capped = ["not precautionary" in warning for warning in others]
    assert is_capped == [True] * (exact.f_msy > 0.33)


def test_the_advice_rule_settles_where_its_line_meets_the_stock_and_leaves_fmsy_alone():
    fit = fit_of(first_age=0, early=0.6, has_discards=True)
    exact = equilibria(fit)
    blim = exact.equilibrium(0.3).ssb
    # At Blim, the rule takes two thirds of its target.
    found = points_of(fit, blim=blim, btrigger=1.5 * blim)
    assert_allclose([found["f_p05"], found["f_p05_with_trigger"]], [0.3, 0.45], rtol=3e-3)
    assert found["f_msy"] == pytest.approx(exact.f_msy, rel=2e-3)
    assert found.curves["rule"].value_counts().to_dict() == {"constant_f": 6, "advice_rule": 6}


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_recruits_come_from_the_ssb_of_the_year_that_spawned_them(first_age):
    projected = projection_of(fit_of(first_age, early=0.5), fcv=0.5).under(0.4)
    parents = projected.ssb[: len(projected.ssb) - first_age, 0]
    assert parents.std() > 0.05 * parents.mean()
    assert_allclose(projected.recruits[first_age:, 0], 1000 * parents / (200 + parents), rtol=1e-4)


def test_risk_follows_the_lognormal_where_only_one_age_spawns():
    fit = fit_of(deviations=0.4 * np.random.default_rng(1).normal(size=len(YEAR)))
    biology = replace(fit.data.biology, maturity=by_year([0, 1, 0, 0, 0]))
    fit = replace(fit, data=replace(fit.data, biology=biology))
    projection = projection_of(fit, curves=["mean"], replicates=2000)
    curves = projection.curves
    median_ssb = curves.curves["mean"].level * np.exp(-0.3 - 0.1 * 0.5) * WEIGHT[1]
    expected = norm.cdf(np.log(200 / median_ssb) / curves.sd).mean()
    assert 0.05 < expected < 0.3
    assert (projection.under(0.5).ssb < 200).mean() == pytest.approx(expected, abs=0.006)


def test_the_errors_have_the_stated_sd_memory_and_cut():
    wave = 0.5 * np.sin(np.arange(len(YEAR)))
    projection = projection_of(
        fit_of(deviations=wave, curve=FLAT), curves=["mean"], fcv=0.3, fphi=0.6, replicates=500
    )
    log_f = np.log(projection.luck.f_factor)
    innovations = log_f[1:] - 0.6 * log_f[:-1]
    assert_allclose([innovations.std(), log_f.std()], [0.3, 0.375], rtol=0.01)
    assert abs(np.median(log_f)) < 0.01
    memory = np.corrcoef(wave[1:-1], wave[2:])[0, 1]
    assert_allclose(projection.curves.autocorrelation, memory)
    assert projection.curves.sd.mean() == pytest.approx(wave[1:].std(), rel=0.04)
    scaled = np.log(projection.luck.recruit_factor) / projection.curves.sd
    assert_allclose([scaled.min(), scaled.max(), scaled.std()], [-3, 3, 1], rtol=0.015)
    assert (scaled[1:] * scaled[:-1]).mean() == pytest.approx(memory, abs=0.02)
    assert abs((scaled * log_f).mean()) < 0.01


def test_each_replicate_keeps_the_best_form_and_its_own_curve():
    ricker = mse.StockRecruit("ricker", 2500.0, 700.0)
    forms = ["hockey_stick", "ricker", "mean"]
    exact = projection_of(fit_of(curve=ricker), curves=forms, replicates=20).curves
    assert [members.sum() for members in exact.members.values()] == [0, 20, 0]
    noise = 0.4 * np.random.default_rng(2).normal(size=len(YEAR))
    mixed = projection_of(fit_of(deviations=noise), curves=forms, replicates=60).curves
    assert len(mixed.curves) == 3
    ssb = np.linspace(100, 900, 60)
    hockey, members = mixed.curves["hockey_stick"], mixed.members["hockey_stick"]
    expected = hockey.level * np.minimum(1, ssb[members] / hockey.scale)
    assert_allclose(mixed.median_recruits(ssb)[members], expected)


def test_biology_and_selectivity_come_from_their_own_years():
    fit = fit_of(has_discards=True)
    fit.data.fleets["trawl"].weight[5:7] *= [[2], [4]]
    fit.data.fleets["trawl"].weight[6, 0] = 0
    fit.data.fleets["seine"].landed_share[11] = 0.5
    fit.f_at_age["seine"][11, 0] *= 2
    for f in fit.f_at_age.values():
        f[10] = 0
    projection = projection_of(
        fit, biology_years=(1995, 1996), selectivity_years=(2000, 2002), replicates=20
    )
    pools = projection.pools
    assert pools.selectivity_years.tolist() == [2001, 2002]
    assert "from 2000, which had no fishing" in pools.notes[0]
    assert_allclose(pools.selectivity[:, 0], [1.3, 0.7])
    # The trawl's missing weight of 1996 takes that of 1995.
    assert_allclose(pools.landed_weight[1, :, 0], 0.1 * 0.44 + 0.1 * np.array([0.6, 0.15]))
    assert_allclose(pools.catch_weight[:, 0, -1], [4.4, 8.8])
    drawn = np.bincount((2 * projection.luck.biology + projection.luck.selectivity).ravel())
    assert_allclose(drawn, 1000, rtol=0.1)
    assert projection_of(fit).pools.biology_years.tolist() == list(range(2010, 2020))


def test_a_replicate_is_the_same_among_any_number_but_not_under_another_seed():
    fit = fit_of(deviations=0.3 * np.cos(np.arange(len(YEAR))))
    two, five, other = (
        projection_of(fit, fcv=0.2, **options).under(0.3, trigger=900).catch[:, :2]
        for options in ({"replicates": 2}, {"replicates": 5}, {"replicates": 2, "seed": 2})
    )
    assert_allclose(two, five, rtol=1e-12)
    assert not np.allclose(two, other, rtol=0.01)


# Yield peaks at 0.5, with a range of 0.5 +- sqrt(0.0125). Risk is F - 0.25.
POINTS = {"f_msy": 0.5, "f_msy_lower": 0.38820, "f_msy_upper": 0.61180}
POINTS |= {"f_p05": 0.3, "f_p10": 0.35, "f_p50": 0.75}


@pytest.mark.parametrize(
    ("grid", "undefined"),
    [
        ((0, 1.9, 5), ""),
        ((0, 0.6, 6), "f_msy_upper f_p50"),
        ((0, 0.45, 6), "f_msy f_msy_lower f_msy_upper f_p50"),
        ((0.4, 0.9, 7), "f_msy_lower f_p05 f_p10"),
        ((0.55, 0.9, 3), "f_msy f_msy_lower f_msy_upper f_p05 f_p10"),
    ],
)
def test_a_point_that_the_grid_does_not_bracket_is_not_defined(grid, undefined):
    scan = Scan(lambda f: {"catch": f * (1 - f), "risk": f - 0.25}, np.linspace(*grid), "catch")
    points = scan.points()
    assert [name for name, point in points.items() if point.why_not] == undefined.split()
    expected = POINTS | dict.fromkeys(undefined.split(), np.nan)
    assert_allclose([points[name].f for name in expected], list(expected.values()), atol=1e-3)


def test_doubtful_inputs_are_warned_of():
    deviations = np.where(YEAR < 2005, 0, -1.0) + 0.1 * np.cos(YEAR) - 6 * (YEAR == 1991)
    fit = fit_of(first_age=0, deviations=deviations)
    fit.data.biology.maturity[:, 0] = 0.5
    said = " ".join(remarks.warnings(points_of(fit, blim=1e6, f_grid=(0, 0.02, 3)), {}))
    assert "Fmsy, Fmsy lower and Fmsy upper are not defined, because the median yield is" in said
    assert "Fp05 is not defined, because the risk is over 5% even at the grid's lowest" in said
    assert "a Blim of 1,000,000 is far from" in said
    assert "the recruits of 1991 are under 1%" in said
    assert "age 0 are mature" in said
    fit = fit_of(deviations=(YEAR >= 2005) + 0.1 * (-1.0) ** YEAR, curve=FLAT)
    for years, is_warned in ((None, True), ((1991, 2019), False)):
        found = points_of(fit, recruitment_years=years, f_grid=(0, 0.02, 3))
        said = " ".join(remarks.warnings(found, {}))
        assert ("changed in 2005" in said, "no clear breakpoint" in said) == (is_warned, True)


def test_a_stock_that_is_unsettled_or_beyond_the_data_is_warned_of():
    fit = fit_of()
    fit.data.biology.natural_mortality[-1] = 0.01
    fit.data.biology.maturity[-1] = [0, 0, 0, 0, 0.001]
    slow = points_of(fit, biology_years=(2019, 2019), f_grid=(0, 0.04, 5))
    assert "has not settled" in " ".join(remarks.warnings(slow, {}))
    fit = fit_of()
    fit.data.biology.weight[-1] *= 20
    heavy = points_of(fit, biology_years=(2019, 2019), f_grid=(0, 4, 5))
    assert "far beyond the data" in " ".join(remarks.warnings(heavy, {}))


def test_the_default_blim_is_the_breakpoint():
    fit = fit_of(curve=mse.StockRecruit("hockey_stick", 1000.0, 800.0))
    found = points_of(fit, curves=["hockey_stick"], f_grid=(0, 0.02, 3))
    assert found.blim == pytest.approx(800, rel=1e-4)
    stated = {"model": "hockey_stick", "r0": 1000.0, "breakpoint": 800 / 2900}
    assert "of the 29 year classes lie within 3%" in remarks.warnings(found, stated)[-1]


@pytest.fixture
def tables(tmp_path):
    fit, folder = fit_of(deviations=0.3 * np.cos(YEAR)), tmp_path / "<i>cod"
    folder.mkdir()
    named = {"numbers_at_age": fit.numbers, "f_at_age": fit.f_at_age["trawl"]}
    named |= {"stock_weight": by_year(WEIGHT), "maturity": by_year(MATURITY)}
    for name, values in (named | {"natural_mortality": by_year(0.3)}).items():
        table = pd.DataFrame(values, pd.Index(YEAR, name="year"), fit.data.ages)
        table.to_csv(folder / f"{name}.csv")
    return folder


def test_the_command_takes_every_flag_and_states_it(command, tables, tmp_path):
    flags = {"--curve": "ricker --curve mean", "--recruitment-years": "1995 2015"}
    flags |= {"--biology-years": "2000 2001", "--selectivity-years": "2002 2004", "--fcv": "0.1"}
    flags |= {"--fphi": "0.2", "--blim": "1200", "--btrigger": "1300", "--f-grid": "0 0.3 3"}
    flags |= {"--yield": "catch", "--replicates": "4", "--seed": "7"}
    line = f"refpoints {tables} --out out --fbar-ages 2 4 " + " ".join(map(" ".join, flags.items()))
    status, said, _ = command(line)
    assert (status, "F is the mean over ages 2 to 4." in said) == (0, True)
    settings = pd.read_csv(tmp_path / "out" / "settings.csv")
    assert set(settings["source"]) == {"given"}
    assert settings["value"].tolist() == [
        *("ricker, mean", "1995 to 2015", "2000 to 2001", "2002 to 2004", "0.1", "0.2", "1200"),
        *("1300", "0 to 0.3, 3 values", "catch", "4", "7"),
    ]
    assert pd.read_csv(tmp_path / "out" / "pairs.csv")["used"].sum() == 21
    points = pd.read_csv(tmp_path / "out" / "reference_points.csv", index_col=0)
    assert points.loc["f_msy"].isna().all()
    assert points.loc["f_p05_with_trigger", "risk"] == pytest.approx(0.05, abs=0.01)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (page.count('<img src="data:image/png'), "<i>" in page) == (3, False)
    assert "&lt;i&gt;cod" in page
    status, _, errors = command(line)
    assert (status, "--overwrite" in errors) == (2, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--curve riker", "--curve: there is no 'riker'; did you mean 'ricker'?"),
        ("--fcv 21", "--fcv: should be less than or equal to 1"),
        ("--fphi 1", "--fphi: should be less than 1"),
        ("--blim nan", "--blim: should be a finite number"),
        ("--btrigger 0", "--btrigger: should be greater than 0"),
        ("--f-grid 1 0 9", "--f-grid: give a lowest and a highest F in order"),
        ("--f-grid 0 1 2", "--f-grid: should have 3 to"),
        ("--yield money", "--yield: should be 'landings' or 'catch'"),
        ("--replicates 0", "--replicates: should be greater than or equal to 1"),
        ("--biology-years 2015 2020", "--biology-years: give two years in order, from 1990 to"),
        ("--selectivity-years 2010 2005", "--selectivity-years: give two years in order"),
        ("--recruitment-years 1990 2005", "from 1991 to 2019, not 1990"),
        ("--recruitment-years 2000 2003", "should span at least 5 years"),
        ("--model m.toml", "--model: another program's fit is taken as it is"),
        ("--plus-group 4", "holds a fit, which is taken as it is"),
        ("--numbers n.csv", "go together"),
        ("--numbers n.csv --f-at-age f.csv", "holds a fit already"),
    ],
)
def test_bad_input_is_named(command, tables, tmp_path, flags, message):
    status, _, errors = command(f"refpoints {tables} --out out {flags}")
    assert (status, message in errors) == (2, True), errors
    assert not list(tmp_path.glob("out/*"))


def test_data_are_fitted_first():
    data, truth = observed()
    found = mse.refpoints(data, **STILL | {"curves": ["mean"], "f_grid": (0, 0.02, 3)})
    assert_allclose(found.pairs["ssb"], truth.ssb[: len(found.pairs)], rtol=0.05)


def test_a_step_for_the_count_is_refused_and_a_trigger_below_blim_is_doubted():
    with pytest.raises(mse.InputError, match=r"--f-grid: ends with the number .* step of 0\.05"):
        Settings.of(f_grid=(0.0, 1.0, 0.05))
    for trigger in (400, 600):
        said = " ".join(remarks.warnings(points_of(fit_of(), blim=500, btrigger=trigger), {}))
        assert ("Btrigger is below Blim" in said) == (trigger < 500)
