"""SAM's model.cfg, and which assessment `mse assess` chooses."""

import tomllib

import numpy as np
import pytest

import mse
from mse.readers.lowestoft.writing import write_lowestoft
from procedures import CatchAtAge, StateSpace
from tests.state_space_stocks import fit, simulated, with_gear

DATA = simulated(2, years=20, ages=4).data
NONE = "-1 -1 -1 -1"
SETTINGS = {
    "minAge": "1",
    "maxAge": "4",
    "maxAgePlusGroup": "1 0 0",
    "keyLogFsta": f"0 1 2 2\n{NONE}\n{NONE}",
    "corFlag": "1",
    "keyLogFpar": f"{NONE}\n0 1 2 2\n3 4 2 2",
    "keyQpow": f"{NONE}\n0 -1 -1 -1\n{NONE}",
    "keyVarF": f"0 1 1 1\n{NONE}\n{NONE}",
    "keyVarLogN": "0 1 1 1",
    "keyVarObs": "0 0 0 0\n1 2 2 2\n2 2 2 2",
    "stockRecruitmentModelCode": "0",
    "noScaledYears": "2",
    "keyScaledYears": "1990 1991",
    "keyParScaledYA": "0 0 0 0\n0 0 1 1",
    "fbarRange": "2 3",
    "fracMixF": "0",
    "keyXtraSd": "",
}
OLD_STYLE = """# Min Age
1
# Max Age
4
# Max Age considered a plus group (0=No, 1=Yes)
1
# The following matrix describes the coupling
# of fishing mortality STATES
1 2 3 3
0 0 0 0
0 0 0 0
# Use correlated random walks for the fishing mortalities
# ( 0 = independent, 1 = correlation estimated)
1
# Coupling of catchability PARAMETERS
0 0 0 0
1 2 3 3
4 5 3 3
# Coupling of power law model EXPONENTS (if used)
0 0 0 0
1 0 0 0
0 0 0 0
# Coupling of fishing mortality RW VARIANCES
1 2 2 2
0 0 0 0
0 0 0 0
# Coupling of log N RW VARIANCES
1 2 2 2
# Coupling of OBSERVATION VARIANCES
1 1 1 1
2 3 3 3
3 3 3 3
# Stock recruitment model code (0=RW, 1=Ricker, 2=BH, ... more in time)
0
# Years in which catch data are to be scaled by an estimated parameter
  # first the number of years
2
  # Then the actual years
1990 1991
  # Then the model config lines years cols ages
1 1 1 1
1 1 2 2
# Define Fbar range
2 3
# Checksums to ensure correct reading of input data
123456 123456
"""
BY_NAME = {
    "fishing": {"trawl": {"correlation": "compound_symmetric", "sd_groups": [1, [2, 3, 4]]}},
    "observations": {"spring": {"sd_groups": [1, [2, 3, 4]], "power_groups": [1]}},
    "catch_multipliers": [
        {"years": [1990]},
        {"years": [1991], "ages": [1, 2]},
        {"years": [1991], "ages": [3, 4]},
    ],
    "same": [
        ["observations.spring.sd.2", "observations.autumn.sd.1"],
        ["observations.spring.catchability.3", "observations.autumn.catchability.3"],
        ["catch_multiplier.1990", "catch_multiplier.1991.1"],
    ],
}


def config(path, **changes):
    path.write_text(
        "".join(f"${key}\n{rows}\n\n" for key, rows in (SETTINGS | changes).items()), "utf-8"
    )
    return path


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    write_lowestoft(DATA, tmp_path / "data")
    return tmp_path / "data"


def assessed(source, model=None, out=None):
    return mse.assess(source, out, model=model, peels=0)


def test_both_styles_give_the_model_that_the_readable_options_do(folder, tmp_path):
    (tmp_path / "old.cfg").write_text(OLD_STYLE, "utf-8")
    expected = fit(DATA, **BY_NAME)
    for source in (folder, DATA):
        for model in (config(tmp_path / "new.cfg"), tmp_path / "old.cfg"):
            stock = assessed(source, model)
            assert stock.estimate.ssb == pytest.approx(expected.ssb, rel=1e-3)
            assert len(stock.estimate.parameters) == len(expected.parameters) == 16
            assert stock.data.fbar_ages == (2, 3)


def test_settings_beside_the_data_are_used_with_a_note_and_written_readably(folder, tmp_path):
    config(folder / "model.cfg")
    stock = assessed(folder, out=tmp_path / "fit")
    assert "The assessment is state_space, with the settings of model.cfg." in stock.notes
    written = tomllib.loads((tmp_path / "fit/model.toml").read_text("utf-8"))
    assert written["fishing"]["fishery"]["groups"] == [[1], [2], [3, 4]]
    assert (assessed(folder, tmp_path / "fit/model.toml").estimate.ssb == stock.estimate.ssb).all()
    assert {"forecast.csv", "one_step_residuals.csv"} <= {
        f.name for f in (tmp_path / "fit").iterdir()
    }


def test_a_model_file_is_laid_over_the_settings_beside_the_data(folder, tmp_path):
    config(folder / "model.cfg")
    (tmp_path / "m.toml").write_text(
        'model = "state_space"\ncatchability.autumn = "trend"', "utf-8"
    )
    names = assessed(folder, tmp_path / "m.toml").estimate.parameters.keys()
    assert {"catchability.autumn.trend.rate", "catch_multiplier.1990"} <= names


def test_a_model_file_may_do_away_with_parameters_that_the_settings_group(folder, tmp_path):
    gaps = "NA NA NA\n0 1 1\nNA NA NA"
    config(folder / "model.cfg", obsCorStruct='"ID" "AR" "ID"', keyCorObs=gaps)
    lines = [
        'model = "state_space"',
        "assume.sd.autumn = 0.3",
        'observations.spring.correlation = "independent"',
    ]
    (tmp_path / "m.toml").write_text("\n".join(lines), "utf-8")
    estimate = assessed(folder, tmp_path / "m.toml").estimate
    assert estimate.error_covariance["autumn"] == pytest.approx(0.09 * np.eye(4))
    assert not any("spring.correlation" in name for name in estimate.parameters)


def test_reading_options_keep_the_part_of_the_settings_that_still_applies(folder):
    config(folder / "model.cfg")
    stock = assessed(mse.read_data(folder, indices=["autumn"], years=(1991, 2000), plus_group=3))
    assert not any("model.cfg" in warning for warning in stock.warnings)
    assert stock.assessment.fishing["fishery"].groups == ((1,), (2,), (3,))
    assert [each.name for each in stock.assessment.catch_multipliers] == [
        "catch_multiplier.1991.1",
        "catch_multiplier.1991.3",
    ]


UNSUPPORTED = {
    "corFlag": "3",
    "stockRecruitmentModelCode": "61",
    "fracMixF": "0.2",
    "keyXtraSd": "1 1990 1 0",
    "obsLikelihoodFlag": '"LN" "ALN" "LN"',
    "obsCorStruct": '"ID" "ID" "XX"',
    "stockWeightModel": "1",
    "initState": "1",
    "aSettingOfTheFuture": "2",
    "keyLogFpar": f"{NONE}\n0 1 2 -1\n3 4 2 2",
    "keyVarObs": "0 0 0 0\n1 2 2 2",
    "noScaledYears": "3",
}


@pytest.mark.parametrize("key", UNSUPPORTED)
def test_a_setting_that_is_not_supported_is_refused_by_name_or_else_warned_of(folder, key):
    path = config(folder / "model.cfg", **{key: UNSUPPORTED[key]})
    with pytest.raises(mse.InputError, match=f"model.cfg: {key} "):
        assessed(folder, path)
    stock = assessed(folder)
    assert stock.assessment == StateSpace()
    assert any(
        f"not the assessors' model in model.cfg, because its {key} " in w for w in stock.warnings
    )


@pytest.mark.parametrize(("code", "measures"), [(1, "catch_index"), (3, "catch"), (4, "landings")])
def test_a_series_of_the_catch_reaches_the_model(tmp_path, code, measures):
    catch = DATA.fleets["trawl"].catch * np.exp(np.random.default_rng(0).normal(0, 0.05, 20))
    write_lowestoft(
        with_gear(
            DATA,
            "total",
            DATA.indices["spring"],
            values=catch,
            composition=np.full((20, 4), np.nan),
        ),
        tmp_path,
    )
    fourth = {key: f"{rows}\n{NONE}" for key, rows in SETTINGS.items() if rows.count("\n") == 2}
    stock = assessed(
        tmp_path, config(tmp_path / "x.cfg", **fourth, keyBiomassTreat=f"-1 -1 -1 {code}")
    )
    series = stock.assessment.catch_series["total"]
    assert (series.measures, series.first_year, series.values) == (measures, 1981, tuple(catch))
    assert "total" in stock.estimate.tables["one_step_residuals"]["series"]


def test_variances_at_age_are_weights_or_known_as_the_settings_say(folder):
    variances = np.tile([0.01, 0.04, 0.09, 0.16], (20, 1))
    np.savetxt(folder / "var.txt", variances)
    sds = {}
    for code in "01":
        config(folder / "model.cfg", fixVarToWeight=code, keyVarObs="0 0 0 0\n1 1 1 1\n2 2 2 2")
        data = mse.read_data(folder, variances={"autumn": "var.txt"})
        sds[code] = np.sqrt(assessed(data).estimate.error_covariance["autumn"].diagonal())
    assert sds["1"] == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert sds["0"] / sds["0"][0] == pytest.approx([1, 2, 3, 4])
    assert sds["0"][0] != pytest.approx(0.1)
    pooled = mse.read_data(folder, variances={"autumn": "var.txt"}, plus_group=3).indices["autumn"]
    parts = (
        DATA.indices["autumn"].composition[0, 2:] / DATA.indices["autumn"].composition[0, 2:].sum()
    )
    assert pooled.variance_at_age[0] == pytest.approx(
        [0.01, 0.04, np.log1p(parts**2 @ np.expm1([0.09, 0.16]))]
    )


def test_weights_count_between_gears_that_share_an_sd(folder):
    config(folder / "model.cfg", keyVarObs="0 0 0 0\n1 1 1 1\n1 1 1 1")
    np.savetxt(folder / "low.txt", np.full((20, 4), 0.04))
    np.savetxt(folder / "high.txt", np.full((20, 4), 0.36))
    data = mse.read_data(folder, variances={"spring": "low.txt", "autumn": "high.txt"})
    estimate = assessed(data).estimate
    sigma = estimate.parameters["observations.spring.sd.1"].value
    for name, variance in (("spring", 0.04), ("autumn", 0.36)):
        assert estimate.error_covariance[name] == pytest.approx(sigma**2 * variance * np.eye(4))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$corflag\n0\n", "corflag is no setting; did you mean corFlag"),
        ("$corFlag\n0\n", "corFlag is given twice"),
    ],
)
def test_a_slip_in_the_settings_is_named(folder, text, message):
    path = config(folder / "model.cfg")
    path.write_text(path.read_text("utf-8") + text, "utf-8")
    with pytest.raises(mse.InputError, match=message):
        assessed(folder, path)


def test_columns_beyond_the_oldest_age_are_not_read(folder, tmp_path):
    wide = config(tmp_path / "wide.cfg", keyVarObs="0 0 0 0 7\n1 2 2 2 7\n2 2 2 2 7")
    assert (
        assessed(folder, wide).assessment == assessed(folder, config(tmp_path / "a.cfg")).assessment
    )


def test_an_age_of_the_settings_groups_may_be_made_unfished(folder, tmp_path):
    config(folder / "model.cfg")
    (tmp_path / "m.toml").write_text(
        'model = "state_space"\nfishing.fishery.unfished_ages = [1]', "utf-8"
    )
    f = assessed(folder, tmp_path / "m.toml").estimate.f_at_age["fishery"]
    assert (f > 0).all(axis=0).tolist() == [False, True, True, True]


def test_the_default_follows_the_data(folder):
    assert isinstance(assessed(folder).assessment, StateSpace)
    assert isinstance(assessed(DATA).assessment, CatchAtAge)  # these state their precision
    assert isinstance(assessed(mse.read_data(folder, years=(1994, 2000))).assessment, CatchAtAge)


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ('model = "catch_at_age"', CatchAtAge),
        ("assume.natural_mortality = 0.25", CatchAtAge),
        ("selectivity.fishery.walk_sd = 0.2", CatchAtAge),
        ("survival.sd = 0.1", StateSpace),
    ],
)
def test_a_model_file_keeps_the_meaning_that_it_had(folder, tmp_path, text, model):
    (tmp_path / "model.toml").write_text(text, "utf-8")
    stock = assessed(folder, tmp_path / "model.toml")
    assert isinstance(stock.assessment, model)
    is_noted = any("names no model, so the assessment is catch_at_age" in n for n in stock.warnings)
    assert is_noted == (model is CatchAtAge and "model" not in text)


def test_the_commands_take_a_cfg_with_reading_flags(folder, command, tmp_path):
    config(tmp_path / "other.cfg", maxAge="4", fbarRange="3 4")
    for verb in ("assess", "condition"):
        status, said, errors = command(
            f"{verb} data --model other.cfg --years 1983 2000 --out {verb}"
        )
        assert status == 0, errors
        assert "other.cfg averages F over ages 3 to 4" in said
    for text in ("$minAge\n1\n", ""):
        (tmp_path / "bad.cfg").write_text(text, "utf-8")
        status, _, errors = command("assess data --model bad.cfg --out bad")
        assert status == 2
        assert "states no minAge and maxAge" in errors
