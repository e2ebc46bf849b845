import shutil
import tomllib

import pytest
import tomli_w

import mse
from tests.support import BASE

CATCH = {"rule": {"model": "constant_catch", "catch": 5}}
OWN_RULE = """
import mse

class Fixed(mse.Rule):
    needs_estimate = False
    catch: float = 5.0

    def advise(self, estimate, data, context):
        return mse.Advice(catch=self.catch)
"""


def write_study(folder, procedures):
    folder.mkdir(exist_ok=True)
    (folder / "own.py").write_text(OWN_RULE, encoding="utf-8")
    text = tomli_w.dumps(BASE | {"procedures": procedures})
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def tune(source, out, key, low, **options):
    """The range is one value, so there is one trial."""
    tuning = {"parameters": {key: [low, low]}, "procedures": ["a"]}
    return mse.tune(source, out, workers=1, progress=False, tuning=tuning, **options)


def read(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("procedures", "key", "stated"),
    [
        ({"a": CATCH, "b": CATCH}, "catch", {"a": {"rule": {"catch": 2}}}),
        ({"a": CATCH}, "interval", {"a": {"interval": 2}}),
        (
            {"a": CATCH, "b": {"like": "a"}, "c": {"like": "b"}},
            "catch",
            {"a": {"rule": {"catch": 2}}, "b": {"rule": {"catch": 5}}},
        ),
        (
            {"a": CATCH | {"tac_change_limit": 0.1}},
            "tac_change_limit.up",
            {"a": {"tac_change_limit": {"down": 0.1, "up": 2}}},
        ),
        (
            {"a": CATCH | {"agreed_catches": [7, 8]}},
            "agreed_catches[2]",
            {"a": {"agreed_catches": [7, 2]}},
        ),
        (
            {"a": CATCH, "g": {"like": "a", "grid": {"interval": [1, 2]}}},
            "catch",
            {"a": {"rule": {"catch": 2}}, "g": {"rule": {"catch": 5}}},
        ),
        (
            {"a": CATCH, "g": {"like": "a", "grid": {"rule.catch": [7, 8]}}},
            "catch",
            {"a": {"rule": {"catch": 2}}},
        ),
        (
            {"a": CATCH | {"grid": {"interval": [1, 3]}}},
            "catch",
            {
                f"a (interval={n}) tuned": {"like": f"a (interval={n})", "rule": {"catch": 2}}
                for n in (1, 3)
            },
        ),
        ({"a": "own.py:Fixed"}, "catch", {"a": {"rule": {"model": "../own.py:Fixed", "catch": 2}}}),
    ],
)
def test_it_states_the_least_and_moves_with_the_original(tmp_path, procedures, key, stated):
    source = write_study(tmp_path / "here", procedures)
    tuned = tune(source, tmp_path / "here" / "tuned", key, 2, replicates=2, seed=8)
    shutil.move(tmp_path / "here", tmp_path / "there")
    moved = tmp_path / "there" / "tuned" / "study.toml"
    assert read(moved) == {
        "include": "../study.toml",
        "seed": 9,
        "replicates": 2,
        "procedures": stated,
    }
    assert (
        mse.run(moved, workers=1, progress=False)
        .dataset["tac"]
        .variable.equals(tuned.fresh.dataset["tac"].variable)
    )


def test_it_is_written_in_full_where_another_procedure_would_inherit_a_new_option(tmp_path):
    source = write_study(tmp_path, {"a": {"rule": "own.py:Fixed"}, "b": {"like": "a"}})
    tuned = tune(source, tmp_path / "tuned", "time_limit", 200)
    assert "written in full" in tuned.remarks[-1]
    written = tmp_path / "tuned" / "study.toml"
    assert read(written)["procedures"]["b"]["rule"]["model"] == "../own.py:Fixed"
    assert [p.time_limit for p in mse.load_study(written).procedures.values()] == [200, None]


@pytest.mark.parametrize(
    ("key", "kept"),
    [
        ("tac_cap", {"tac_cap": False}),
        ("tac_change_limit.up", {"tac_change_limit": {"up": False}}),
        ("banking.bank", {"banking": False}),
    ],
)
def test_a_measure_that_another_procedure_would_inherit_is_switched_off(tmp_path, key, kept):
    source = write_study(tmp_path, {"a": {"rule": "own.py:Fixed"}, "b": {"like": "a"}})
    tune(source, tmp_path / "tuned", key, 0.5)
    assert read(tmp_path / "tuned" / "study.toml")["procedures"]["b"] == kept


def test_the_include_is_right_from_a_linked_folder(tmp_path):
    source, real = write_study(tmp_path / "work", {"a": CATCH}), tmp_path / "far" / "away"
    real.mkdir(parents=True)
    (tmp_path / "work" / "link").symlink_to(real, target_is_directory=True)
    tune(source, tmp_path / "work" / "link", "catch", 2)
    assert mse.load_study(tmp_path / "work" / "link" / "study.toml").procedures["a"].rule.catch == 2


def test_a_study_that_is_included_is_never_replaced(command, tmp_path):
    before = write_study(tmp_path / "work", {"a": CATCH}).read_bytes()
    flags = "--parameter rule.catch=1:9 --target yield=99 --workers 1 --overwrite"
    status, said, _ = command(f"tune work/study.toml --out tuned {flags}")
    assert (status, "Study with the nearest settings" in said) == (0, True)
    assert "missed its goal" in (tmp_path / "tuned" / "study.toml").read_text(encoding="utf-8")
    for source, out in (("work", "work"), ("tuned", "work"), ("tuned", "tuned")):
        status, _, errors = command(f"tune {source}/study.toml --out {out} {flags}")
        assert (status, "cannot be replaced" in errors) == (2, True)
    assert (tmp_path / "work" / "study.toml").read_bytes() == before
