"""Table 4 of Wilberg & Bence (2006), and how many of its fits converge under each verdict."""

import pandas as pd

from tests.reproduce.bench import Measured, under_default_verdict
from tests.reproduce.markdown import in_words, paragraph, percent, table

BLOCKS = ("headline", "agreement", "cells")
STUDY = "wilberg_bence_2006"
FACTORS = ["catchability", "mortality", "survey"]
ESTIMATORS = ["white_noise", "random_walk", "free_f"]
VERDICT_REPLICATES = 200


def measure(bench):
    paper = pd.read_csv(bench.data("whitefish/table4.csv"))
    lenient = bench.run(STUDY)
    strict = bench.run(f"{STUDY}_verdict", under_default_verdict(STUDY, VERDICT_REPLICATES))
    cells = beside(paper, lenient)
    headline = (
        f"Table 4 of Wilberg & Bence (2006) is reproduced, from reconstructed inputs, with a "
        f"correlation of {cells['mare'].corr(cells['mare_paper']):.2f} in typical error. Of its "
        f"fits, {percent(beside(paper, strict)['converged'].mean())} converge under our default "
        f"verdict, and {percent(cells['converged'].mean())} under the paper's criterion, which "
        f"that correlation uses."
    )
    columns = [agreement(paper, results) for results in (strict, lenient)]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return Measured(
        blocks={
            "headline": paragraph(headline),
            "agreement": table(["Measure", "Default verdict", "The paper's criterion"], rows),
            "cells": cell_table(cells),
        }
    )


def biomass_errors(results):
    return results.estimation_error.query("quantity == 'biomass' and applicable")


def beside(paper, results):
    keys = [*FACTORS, "procedure"]
    cells = paper.merge(biomass_errors(results), on=keys, suffixes=("_paper", ""))
    assert len(cells) == len(paper)
    return cells


def agreement(paper, results):
    cells = beside(paper, results)
    excess = cells["mare"] / cells["mare_paper"] - 1
    misspecified = biomass_errors(results).query(
        "procedure == 'density_dependent' and catchability != 'density_dependent'"
    )["converged"]
    return {
        "Replicates": f"{results.dataset.sizes['replicate']:,}",
        f"Fits converged, over the {len(cells)} cells": percent(cells["converged"].mean()),
        "Correlation of MARE with the paper's": f"{cells['mare'].corr(cells['mare_paper']):.3f}",
        "Median size of the relative difference in MARE": f"{excess.abs().median():.1%}",
        "Median of that difference, ours less the paper's": f"{excess.median():+.1%}",
        "Monte Carlo error of a cell's MARE, as a share of it (median)": (
            f"{(cells['mare_standard_error'] / cells['mare']).median():.1%}"
        ),
        "Cells within 25%": f"{(excess.abs() <= 0.25).mean():.1%}",
        "Correlation of MRE with the paper's": f"{cells['mre'].corr(cells['mre_paper']):.3f}",
        "Fits of the density-dependent estimator converged under other truths, by scenario": (
            f"{percent(misspecified.min())} to {percent(misspecified.max())}"
        ),
    }


def cell_table(cells):
    rows = []
    for levels, own in cells.groupby(FACTORS, sort=False):
        own = own.set_index("procedure")
        pairs = [
            f"{own.at[name, f'{error}_paper']:z.0f} / {own.at[name, error]:z.0f}"
            if name in own.index
            else "n/a"
            for error in ("mare", "mre")
            for name in ESTIMATORS
        ]
        rows.append([in_words(", ".join(levels)), *pairs])
    others = ["Random walk", "Free F"]
    headings = ["Truth, fishing, survey", "MARE: white noise", *others, "MRE: white noise", *others]
    return table(headings, rows)
