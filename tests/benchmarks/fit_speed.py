"""Time cold fits of whitefish data sets by the general catch-at-age assessment, on one thread.

Usage: python tests/benchmarks/fit_speed.py DATASETS.csv --out FILE [--optima TMB_OPTIMA.csv]

The time covers all of `assess`: set-up, starting values, search, verdict and estimate. A cold fit
takes no starting values from another, but it reuses the model's cached structure. One untimed fit
of each model builds that first, as TMB's baseline records its tape first.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mse import Biology, Context, FleetData, IndexData, Observations
from procedures import CatchAtAge

# Wilberg & Bence (2006), table 1.
WEIGHT = [0.16, 0.45, 0.82, 1.2, 1.55, 1.86, 2.11, 2.3]
MODELS = {
    "white_noise": {"model": "white_noise", "sd": 0.2},
    "random_walk": {"model": "random_walk", "sd": 0.165},
    "free_f": {"model": "ignored"},
}


def whitefish_observations(rows):
    years, ages = len(rows), np.arange(1, len(WEIGHT) + 1)
    ones = np.ones((years, len(ages)))

    def age_samples(prefix):
        counts = rows[[f"{prefix}_age{age}" for age in ages]].to_numpy(float)
        size = counts.sum(axis=1)
        return {"composition": counts / np.maximum(size, 1)[:, None], "sample_size": size}

    fleet = FleetData(
        catch=rows["catch"].to_numpy(float),
        unit="numbers",
        catch_sd=np.full(years, 0.1),
        weight=ones * WEIGHT,
        effort=rows["effort"].to_numpy(float),
        **age_samples("catch"),
    )
    survey = IndexData(
        values=rows["survey"].to_numpy(float),
        unit="numbers",
        sd=np.full(years, 0.25),
        timing=(0.0, 0.0),
        ages=(1, len(ages)),
        **age_samples("survey"),
    )
    biology = Biology(
        natural_mortality=0.25 * ones,
        weight=ones * WEIGHT,
        maturity=ones,
        f_before_spawning=0 * ones,
        m_before_spawning=0 * ones,
    )
    return Observations(
        years=rows["year"].to_numpy(int),
        ages=ages,
        biology=biology,
        fleets={"gillnet": fleet},
        indices={"survey": survey},
    )


def fit_all(path):
    table = pd.read_csv(path, encoding="utf-8-sig")
    datasets = {
        name: whitefish_observations(rows.sort_values("year"))
        for name, rows in table.groupby("dataset")
    }
    context, records = Context(year=0), []
    for model, catchability in MODELS.items():
        assessment = CatchAtAge(catchability={"gillnet": catchability})
        assessment.assess(next(iter(datasets.values())), context)
        for name, data in datasets.items():
            before = time.process_time()
            estimate = assessment.assess(data, context)
            cpu_ms = 1000 * (time.process_time() - before)
            records += [
                (name, model, year, biomass, cpu_ms, estimate.converged)
                for year, biomass in zip(data.years, estimate.biomass, strict=True)
            ]
    columns = ["dataset", "model", "year", "biomass", "cpu_ms", "converged"]
    return pd.DataFrame(records, columns=columns)


def last_year_errors(fits, optima_path):
    both = fits.merge(pd.read_csv(optima_path), on=["dataset", "model", "year"])
    last = both.groupby(["dataset", "model"]).last()
    return (last["biomass_x"] / last["biomass_y"] - 1).abs()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("datasets", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--optima", type=Path, help="biomass at TMB's optima, to compare with")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        fits = fit_all(arguments.datasets)
    fits.to_csv(arguments.out, index=False)
    for model, rows in fits.drop_duplicates(["dataset", "model"]).groupby("model", sort=False):
        converged = f"{rows['converged'].sum()} of {len(rows)} converged"
        print(f"{model:12} {rows['cpu_ms'].mean():6.2f} ms per fit, {converged}")
    if arguments.optima:
        errors = last_year_errors(fits, arguments.optima)
        print(
            f"last-year biomass within 0.5% of TMB's in {(errors <= 0.005).sum()} of "
            f"{len(errors)} fits; largest difference {errors.max():.4%}"
        )


if __name__ == "__main__":
    main()
