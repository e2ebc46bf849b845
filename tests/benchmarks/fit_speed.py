"""Time cold fits of whitefish data sets by the general catch-at-age assessment, on one thread.

Usage: python tests/benchmarks/fit_speed.py DATASETS.csv --out FILE [--optima FILE] [--alone]

Data sets that lack the same data are fitted as one batch, as a study fits its replicates, and share
its time equally. With --alone, each is fitted by itself, as `mse assess` does. The time covers
set-up, starting values, search, verdict and estimate. A cold fit takes no starting values from
another, but it reuses the model's cached structure. An untimed fit builds that first, as TMB's
baseline records its tape first.
"""

import argparse
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mse import (
    BatchContext,
    Biology,
    Context,
    FitStatus,
    FleetData,
    IndexData,
    ObservationBatch,
    Observations,
)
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


def stacked(parts):
    """One record, with each array of these by data set first."""
    arrays = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
    return replace(parts[0], **{n: np.array([getattr(part, n) for part in parts]) for n in arrays})


def batches_of(datasets):
    """Each with the names of its data sets."""
    by_years = defaultdict(list)
    for name, data in datasets.items():
        by_years[tuple(data.years)].append(name)
    for names in by_years.values():
        sets = [datasets[name] for name in names]
        fleet = stacked([data.fleets["gillnet"] for data in sets])
        batch = ObservationBatch(
            years=sets[0].years,
            ages=sets[0].ages,
            biology=stacked([data.biology for data in sets]),
            fleets={"gillnet": replace(fleet, effort_sd=np.zeros(len(sets)))},
            indices={"survey": stacked([data.indices["survey"] for data in sets])},
        )
        for members in batch.alike():
            yield [names[member] for member in members], batch.picked(members)


def fits_together(assessment, datasets):
    for names, batch in batches_of(datasets):
        context = BatchContext(year=0, replicates=np.arange(len(names)))
        assessment.assess(batch.member(0), Context(year=0))
        before = time.process_time()
        estimates = assessment.assess_batch(batch, context)
        cpu_ms = 1000 * (time.process_time() - before) / len(names)
        for name, biomass, status in zip(names, estimates.biomass, estimates.status, strict=True):
            yield name, biomass, cpu_ms, status == FitStatus.CONVERGED


def fits_alone(assessment, datasets):
    for name, data in datasets.items():
        before = time.process_time()
        estimate = assessment.assess(data, Context(year=0))
        yield name, estimate.biomass, 1000 * (time.process_time() - before), estimate.converged


def fit_all(path, alone=False):
    table = pd.read_csv(path, encoding="utf-8-sig")
    datasets = {
        name: whitefish_observations(rows.sort_values("year"))
        for name, rows in table.groupby("dataset")
    }
    fits, records = fits_alone if alone else fits_together, []
    for model, catchability in MODELS.items():
        assessment = CatchAtAge(catchability={"gillnet": catchability})
        list(fits(assessment, dict([next(iter(datasets.items()))])))
        for name, series, cpu_ms, converged in fits(assessment, datasets):
            records += [
                (name, model, year, biomass, cpu_ms, converged)
                for year, biomass in zip(datasets[name].years, series, strict=True)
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
    parser.add_argument("--alone", action="store_true", help="fit each data set by itself")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        fits = fit_all(arguments.datasets, arguments.alone)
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
