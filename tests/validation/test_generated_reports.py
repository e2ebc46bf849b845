"""The report of a study with options drawn at random opens cleanly, and chooses as Python does."""

import re

import pytest

import mse
from mse.analysis.choice import choose
from mse.report.page import report_page
from mse.study.descriptions import descriptions
from tests.generator.divisions import is_divided
from tests.generator.studies import draw_study

DIVIDED = [seed for seed in range(100) if is_divided(draw_study(seed))]
BROKEN = re.compile(
    r"\b(?:NaN|undefined|null|Infinity|None|nan)\b(?! meets)|\[object|\x1f|\s[.,]\s"
)


def test_every_generated_study_can_be_described():
    for seed in range(300):
        words = descriptions(mse.Study.model_validate(draw_study(seed)))["procedures"]["only"]
        sentences = " ".join(words[part] for part in ("assessment", "rule", "terms"))
        assert not BROKEN.search(sentences.replace("\x1f", "")), (seed, sentences)
        assert len(words["curve"]["x"]) == len(words["curve"]["y"]) > 2


@pytest.mark.parametrize("seed", [*range(8), *DIVIDED[:2]])
def test_its_report_has_no_broken_word(seed, read, tmp_path):
    table = draw_study(seed) | {
        "replicates": 1 + seed % 4,
        "scenarios": {"noise": {"usual": {}, "more": {"implementation": {"sd": 0.3}}}},
        "objectives": {
            "green": {"metric": "kobe_green", "at_least": 0.1 * (seed % 10)},
            "steady": {"metric": "iav", "at_most": 0.3},
        },
    }
    table["procedures"]["none"] = {"rule": {"model": "constant_catch", "catch": 0}}
    results = mse.run(mse.Study.model_validate(table), workers=1, progress=False)
    (tmp_path / "report.html").write_text(report_page(results), "utf-8")
    report, choice = read(tmp_path), choose(results)
    ranked = [*choice.meeting, *choice.missing]
    assert report.ranking()[: len(ranked)] == ranked
    assert not BROKEN.findall(report.text("main"))
