import json
import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse import InputError
from mse.core.toml_text import Section, toml_text
from mse.study.scenarios import key_paths, merge
from operating_models import Stock
from operating_models.processes.recruitment import BevertonHolt
from procedures import ConstantF, Perfect
from tests.support import BASE, FITTED, ROOT, SECOND_FLEET, nested, only, study, table


def write(path, content):
    path.write_text(tomli_w.dumps(content), encoding="utf-8")
    return path


def assessment(**options):
    return only(FITTED, assessment={"model": "catch_at_age", **options})


def rule(**options):
    return only(FITTED, rule={"model": "hockey_stick", "target": 0.2, "trigger": 0.4} | options)


CHANGES = "fleets.trawl.catchability.changes"
BAD = [
    ({"replicate": 3}, "replicate: unknown key; did you mean 'replicates'?"),
    ({"fleet": {}}, "fleet: unknown key; did you mean 'fleets'?"),
    (
        nested("stock.natural_mortalty", 1),
        "stock.natural_mortalty: unknown key; did you mean 'natural_mortality'",
    ),
    (
        nested("stock.recruitment.model", "rickers"),
        "stock.recruitment.model: unknown recruitment 'rickers'; did you mean 'ricker'",
    ),
    (nested(CHANGES, [{"model": "trend"}]), f"{CHANGES}[1].rate: is required"),
    (nested(CHANGES, [{"rate": 0.1}]), f"{CHANGES}[1].model: is required; use one of"),
    (nested(CHANGES, [{"model": "trend", "rate": 2}]), "[1].rate: should be below 1, not 2"),
    (
        nested(CHANGES, [{"model": "step", "year": 2020, "factor": 2}]),
        "year: should be a year from 1 to 18",
    ),
    ({"replicates": 0}, "replicates: should be greater than or equal to 1, not 0"),
    ({"replicates": True}, "replicates: should be a number, not true"),
    ({"seed": 1.5}, "seed: should be a whole number, not 1.5"),
    (
        nested("stock.maturity", [0, 1]),
        "stock.maturity: has 2 values; give one for each of the 5 ages",
    ),
    (
        nested("stock.maturity", [0, 1, 1, 1, 100]),
        "stock.maturity[5]: should be at most 1, not 100",
    ),
    (nested("stock.maturity", 0), "stock.maturity: is zero at every age"),
    (
        nested("stock.natural_mortality", float("nan")),
        "natural_mortality: should be a finite number",
    ),
    (nested("stock.natural_mortality", {"by_year": {"5": 0.2}}), "add a row for the first year, 1"),
    (nested("stock.natural_mortality", {"unifrom": [1, 2]}), "did you mean 'uniform'"),
    (
        nested("stock.recruitment.steepness", {"uniform": [0.1, 0.9]}),
        "steepness: should be above 0.2",
    ),
    (
        nested("stock.fbar_ages", [2, 9]),
        "stock.fbar_ages: should lie within the stock's ages, 1 to 5",
    ),
    (
        nested("fleets.trawl.history.values", [1, 2]),
        "values: has 2 values; give one for each of the 12",
    ),
    (nested("fleets.trawl.share", 0.5), "fleets: give every fleet a share, with a sum of 1"),
    (
        nested("indices.cpue.fleet", "trawler"),
        "indices.cpue.fleet: unknown fleet; did you mean 'trawl'",
    ),
    (nested("indices.trawl.unit", "ssb"), "indices.trawl: a fleet has this name too"),
    (
        nested("metrics.limit", 20),
        "metrics.limit: is a multiple of ssb0, at most 1; write 40% as 0.4",
    ),
    (
        nested("metrics.periods.early", [1, 5]),
        "metrics.periods.early: should lie within the projection",
    ),
    (rule(target="FMSY"), "rule.target: unknown target 'FMSY'; did you mean 'Fmsy'"),
    (rule(limit=0.5), "procedures.only.rule.limit: should be at most the trigger"),
    (only(FITTED, tac_change_limit=20), "tac_change_limit: should be a share from 0 to 1"),
    (
        only(FITTED, data_lag=12),
        "procedures.only.data_lag: should be below the 12 historical years",
    ),
    (only({"rule": FITTED["rule"]}), "procedures.only.assessment: is required by this rule"),
    (only({"assessment": "perfect"}), "procedures.only.rule: is required"),
    (
        assessment(catchability={"trowl": "ignored"}),
        "catchability.trowl: no fleet or index of this name has such data; did you mean 'trawl'",
    ),
    (
        assessment(catchability={"trawl": "ignored", "survey": "ignored"}),
        "free in every year for trawl and survey",
    ),
    (
        assessment(catchability={"trawl": ["ignored", {"model": "random_walk", "sd": 1}]}),
        "'ignored' and 'random_walk' contradict",
    ),
    (
        assessment(catchability={"trawl": {"model": "random_walk", "sdd": 1}}),
        "assessment.catchability.trawl.sdd: unknown key",
    ),
    (
        assessment(catchability={"trawl": {"model": "blocks", "years": [2001]}}),
        "trawl.years: should lie from 1 to 18",
    ),
    (
        merge(assessment(), nested("indices.survey.sample_size", 0)),
        "selectivity.survey: cannot be estimated without age samples",
    ),
    (
        nested("scenarios.m.high.stock.natural_mortality", -1),
        "scenarios.m.high.stock.natural_mortality: should be above 0",
    ),
    (
        nested("scenarios.m.high.fleets.trowl.catch_sd", 0.1),
        "scenarios.m.high.fleets.trowl: unknown name; did you mean 'trawl'",
    ),
    (
        nested("scenarios.m.high.years.history", 3),
        "scenarios.m.high.years: a scenario can change only",
    ),
    (nested("scenarios.metric.a", {}), "scenarios.metric: names a column of the results"),
    (
        {"scenarios": {f: {"x": nested("stock.natural_mortality", 1)} for f in "ab"}},
        "scenarios.b.x: sets stock.natural_mortality, as scenarios.a.x does",
    ),
    ({"include": "absent.toml"}, "include: there is no file"),
    ({"include": "study.toml"}, "include: the files include each other"),
]


@pytest.mark.parametrize(("layer", "message"), BAD, ids=[message[:50] for _, message in BAD])
def test_a_bad_study_is_refused_with_its_place_and_mend(tmp_path, layer, message):
    path = write(tmp_path / "study.toml", table(layer))
    with pytest.raises(InputError) as refusal:
        mse.load_study(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_bad_toml_is_refused_with_its_line(tmp_path):
    (tmp_path / "study.toml").write_text("seed = 1\nreplicates = 1,5\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"study\.toml: .*line 2"):
        mse.load_study(tmp_path / "study.toml")


RICH = table(
    assessment(catchability={"trawl": {"model": "blocks", "every": 4}}),
    fleets={"seine": SECOND_FLEET},
)
JUNK = [
    -1,
    0,
    0.5,
    1e300,
    True,
    "",
    "text",
    [],
    [[]],
    [1, "a"],
    {},
    {"a": 1},
    {"model": []},
    {"by_year": 1},
]


@pytest.mark.parametrize("junk", JUNK, ids=repr)
def test_junk_anywhere_is_refused_cleanly_or_is_valid(tmp_path, junk):
    refusals = 0
    for keys in {path[:n] for path in key_paths(RICH) for n in range(1, len(path) + 1)}:
        broken = json.loads(json.dumps(RICH))
        parent = broken
        for key in keys[:-1]:
            parent = parent[key]
        parent[keys[-1]] = junk
        try:
            mse.load_study(write(tmp_path / "study.toml", broken))
        except InputError:
            refusals += 1
    assert refusals > 15


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(tmp_path, encoding):
    content = table(title="Baie de Sévigné")
    (tmp_path / "s.toml").write_bytes(tomli_w.dumps(content).replace("\n", "\r\n").encode(encoding))
    assert mse.load_study(tmp_path / "s.toml") == mse.Study(**content)


def test_an_included_file_lies_under_the_study_and_takes_its_own_blame(tmp_path):
    write(tmp_path / "base.toml", table(seed=5))
    path = write(tmp_path / "s.toml", {"include": "base.toml", "years": {"projection": 2}})
    loaded = mse.load_study(path, replicates=9)
    assert (loaded.seed, loaded.replicates, len(loaded.years.all)) == (5, 9, 14)
    write(tmp_path / "base.toml", table(seed=-5))
    with pytest.raises(InputError, match=r"base\.toml: seed"):
        mse.load_study(path)


def test_factors_are_crossed_and_levels_override_the_base():
    ricker = {"model": "ricker", "r0": 5, "steepness": 1.5}
    scenarios = {
        "m": {"base": {}, "high": nested("stock.natural_mortality", {"uniform": [0.4, 0.5]})},
        "r": {
            "low": nested("stock.recruitment.r0", 10),
            "ricker": nested("stock.recruitment", ricker),
        },
    }
    crossed = {s.name: s.model.stock for s in study(scenarios=scenarios).crossed_scenarios}
    assert list(crossed) == ["base/low", "base/ricker", "high/low", "high/ricker"]
    assert crossed["high/low"].recruitment == BevertonHolt(r0=10, steepness=0.7)
    assert crossed["high/ricker"].natural_mortality.uniform == (0.4, 0.5)
    assert crossed["base/ricker"].recruitment.form == "ricker"


def test_another_model_or_distribution_replaces_instead_of_merging():
    assert merge({"model": "a", "x": 1}, {"model": "b"}) == {"model": "b"}
    assert merge({"x": {"uniform": [0, 1]}}, {"x": {"normal": [0, 1]}}) == {"x": {"normal": [0, 1]}}


def test_a_fleet_may_be_named_like_a_key():
    fleets = dict.fromkeys(("normal", "model"), SECOND_FLEET)
    built = study(
        fleets=fleets,
        scenarios={"s": {"a": {"fleets": {name: {"catch_sd": 0.3} for name in fleets}}}},
    )
    sds = {name: fleet.catch_sd for name, fleet in built.crossed_scenarios[0].model.fleets.items()}
    assert sds == {"trawl": 0.1, "normal": 0.3, "model": 0.3}


def test_python_objects_and_tables_make_the_same_study():
    scenarios = {"r": {"low": nested("stock.recruitment.r0", 10)}}
    stock = Stock(**BASE["stock"] | {"recruitment": BevertonHolt(r0=1000, steepness=0.7)})
    procedure = mse.Procedure(assessment=Perfect(), rule=ConstantF(target="Fmsy"))
    objects = study(stock=stock, procedures={"only": procedure}, scenarios=scenarios)
    assert (
        objects.crossed_scenarios[0].model.model_dump()
        == study(scenarios=scenarios).crossed_scenarios[0].model.model_dump()
    )
    assert mse.Study.model_validate_json(objects.to_json()).procedures == objects.procedures


@pytest.mark.parametrize("path", sorted((ROOT / "runs").glob("*.toml")), ids=lambda path: path.name)
def test_a_shipped_study_survives_being_stored(path):
    loaded = mse.load_study(path)
    assert mse.Study.model_validate_json(loaded.to_json()).fingerprint() == loaded.fingerprint()


@given(st.text(min_size=1).filter(lambda name: name.isprintable() and name.strip()))
def test_written_toml_keeps_any_name(name):
    keys = {name: {"a": name, "b": [1.5, {name: True}], "long": [0.123456] * 20}}
    assert tomllib.loads(toml_text([Section(("x", name), keys, "note")])) == {"x": {name: keys}}


def test_every_public_name_exists():
    assert all(getattr(mse, name).__name__ == name for name in mse.__all__)
