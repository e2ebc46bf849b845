"""Every stock of the corpus: whether it reads and runs, and how near it comes to another fit."""

import pandas as pd

import mse
from mse.readers.formats import format_of
from tests.real_stocks import CORPUS, NOT_ASSESSED, SUGGESTED
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import in_words, paragraph, table

BLOCKS = ("stocks", "headline")
# The first of these that a stock has is its reference.
REFERENCES = {
    "published.csv": None,
    "sam/summary.csv": "SAM",
    "sam_default/summary.csv": "SAM's defaults",
}
PUBLISHED_BY = {"ASAP3": "ASAP3", "Lowestoft": "SAM", "Stock Synthesis": "The report"}
# Its numbers are in thousands and its weights in grams, and its published SSB is in tonnes.
PUBLISHED_UNIT = {"icelandic_haddock_taf": 1000}
WARNINGS = {
    "this fit is with": "fallback",
    "no age samples": "no ages",
    "no gear sees": "unseen SSB",
    "samples leave": "unsampled catch",
    "say little of the size": "vague size",
    "highest SSB on record": "curve",
    "not the assessors' model": "settings not used",
    "no clear minimum": "no minimum",
    "times the sd": "scatter",
    "drifts away": "drift",
    "retrospective is large": "retrospective",
}
HEADINGS = [
    *("Stock", "Format", "Reference", "Median difference", "Largest", "Fits"),
    "Warnings of `mse assess`",
]
NEAR = 0.1


def measure(bench):
    found = {stock: measured(bench, stock) for stock in CORPUS}
    rows = [row(stock, own) for stock, own in found.items()]
    reports = [own["gaps"].max() for own in found.values() if own["format"] == "Stock Synthesis"]
    fits = [
        own for own in found.values() if own["format"] != "Stock Synthesis" and own["reference"]
    ]
    misses = [own for own in fits if own["gaps"].median() > NEAR]
    worst = max(fits, key=lambda own: own["gaps"].median())
    headline = (
        f"All {len(found)} stocks of a corpus of assessors' own files are read with no edit, "
        f"{len(SUGGESTED)} of them with flags that a refusal suggests. The {len(reports)} from "
        f"Stock Synthesis take their report's SSB, with a largest difference of "
        f"{max(reports):.1%}. Of {len(fits)} others with a reference fit, ours is within "
        f"{NEAR:.0%} (median) for {len(fits) - len(misses)}, and as far as "
        f"{max(own['gaps'].median() for own in fits):.0%} off. The readers were developed on "
        "those files."
    )
    return Measured(
        blocks={"stocks": table(HEADINGS, rows), "headline": paragraph(headline)},
        claims={
            "the worst miss is Irish Sea herring, with only a retrospective to show": (
                worst is found["irish_sea_herring"] and worst["warnings"] == ["retrospective"]
            )
        },
    )


def measured(bench, stock):
    path, out = bench.data(f"corpus/{stock}"), bench.folder(f"corpus/{stock}")
    kind = format_of(path)[0]
    source = mse.read_data(path, **SUGGESTED[stock][1]) if stock in SUGGESTED else path
    mse.condition(source, out, overwrite=True)
    study = mse.load_study(out / "study.toml", replicates=2, scenarios={})
    study = study.updated(years=dict(study.years) | {"projection": 6})
    if stock in NOT_ASSESSED:
        study = study.updated(procedures={"perfect": study.procedures["perfect"]})
    results = mse.run(study, workers=1, progress=False)
    if kind == "Stock Synthesis":
        ours, warnings = results.dataset.ssb[0, 0, 0, :-6].to_pandas(), None
    else:
        assessed = mse.assess(source)
        ours, said = assessed.estimates().set_index("year")["ssb"], " ".join(assessed.warnings)
        warnings = [label for words, label in WARNINGS.items() if words in said]
    errors = results.estimation_error
    converged = errors[errors["procedure"] != "perfect"]["converged"].mean()
    found = {"format": kind, "warnings": warnings, "converged": converged, "reference": None}
    for name, label in REFERENCES.items():
        if (file := path / "results" / name).exists():
            theirs = pd.read_csv(file, index_col="year")["ssb"] * PUBLISHED_UNIT.get(stock, 1)
            reference = label or PUBLISHED_BY.get(kind, "Its assessment")
            return found | {"reference": reference, "gaps": (ours / theirs - 1).abs().dropna()}
    return found


def row(stock, found):
    flags = f", with `{SUGGESTED[stock][0]}`" if stock in SUGGESTED else ""
    gaps = found.get("gaps")
    differences = ["", ""] if gaps is None else [f"{gaps.median():.1%}", f"{gaps.max():.1%}"]
    warnings = "" if found["warnings"] is None else ", ".join(found["warnings"]) or "none"
    described = [
        f"`{stock}`{flags}",
        in_words(found["format"]) if found["format"].islower() else found["format"],
    ]
    return [
        *described,
        found["reference"] or "",
        *differences,
        "not run" if stock in NOT_ASSESSED else f"{found['converged']:.0%}",
        warnings,
    ]
