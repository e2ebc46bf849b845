"""The simulation of Thorson (2009), chapter 3."""

from tests.reproduce.bench import Measured
from tests.reproduce.markdown import in_words, paragraph, stacked, table

BLOCKS = ("trends", "findings")
TREND, POWER = "catchability.cpue_1.trend.rate", "catchability.cpue_1.density_dependence.power"
STOCKS = ("single", "imputed", "pooled")
PROCEDURES = [f"{stocks}_{terms}" for terms in ("trend", "joint") for stocks in STOCKS]
TECHNOLOGIES = ("full/base", "full/stationary", "full/knife_edge", "full/shocks")
BASE, NOISY, DOUBLE = "full/base", "full/survey_abundance", "full/double_variability"


def measure(bench):
    results = bench.run("thorson_2009")
    parameters = results.parameters.set_index(["parameter", "scenario", "procedure"]).sort_index()
    power = parameters.loc[POWER]
    trend = 100 * parameters.loc[TREND].select_dtypes("float")
    trend["spread"] = trend["upper_quartile"] - trend["lower_quartile"]
    yearly = results.estimation_error.query("quantity == 'catchability_series'")
    yearly = yearly.set_index(["scenario", "procedure"])["mare"]
    scenarios = results.dataset["scenario"].to_numpy().tolist()
    cases = [name for name in scenarios if name.startswith("full/")]
    cases += ["limited/base", "limited/double_variability"]
    return Measured(
        blocks={
            "trends": trend_table(trend, cases, results.dataset.sizes["replicate"]),
            "findings": findings(power, yearly),
        },
        claims={
            "joint estimates of trend are about unbiased, and trend-only ones are not": all(
                4 * abs(trend["bias"][case, f"{stocks}_joint"])
                < abs(trend["bias"][case, f"{stocks}_trend"])
                for case in TECHNOLOGIES
                for stocks in STOCKS
            ),
            "other stocks make the trend more precise": (
                trend["spread"][BASE, "imputed_joint"] < trend["spread"][BASE, "single_joint"]
            ),
            "not with double variability": (
                trend["spread"][DOUBLE, "imputed_joint"] >= trend["spread"][DOUBLE, "single_joint"]
            ),
            "the corrected yearly catchability is still worse than a constant": (
                yearly[NOISY, "imputed_corrected"] > yearly[NOISY, "constant"]
            ),
            "joint imputation costs little when catchability is constant": (
                yearly["full/constant_catchability", "imputed_joint"] < 2
            ),
            "other stocks make yearly catchability less so": (
                yearly[BASE, "imputed_joint"] > yearly[BASE, "single_joint"]
            ),
            "survey-quality abundance biases the power, and the correction removes most of that": (
                power["bias"][NOISY, "imputed_joint"]
                > 2 * abs(power["bias"][NOISY, "imputed_corrected"])
            ),
        },
    )


def trend_table(trend, cases, replicates):
    rows = [
        [
            in_words(case.removeprefix("full/").replace("/", " data, ")),
            *(
                f"{trend['bias'][case, name]:z.1f} ({trend['spread'][case, name]:.1f})"
                for name in PROCEDURES
            ),
        ]
        for case in cases
    ]
    error = max(trend["bias_standard_error"][case, name] for case in cases for name in PROCEDURES)
    caption = (
        f"Each cell is the median error of the trend, with the interquartile range of the "
        f"estimates, in points of % a year. The truth is the least-squares trend of log "
        f"technology, {trend['truth'][BASE, 'single_joint']:.1f} in the base case. With "
        f"{replicates} replicates, the largest Monte Carlo error of a median is {error:.2f}."
    )
    others = ["Imputed", "Pooled"]
    headings = ["Case", "Trend only: single", *others, "Joint: single", *others]
    return stacked(paragraph(caption), table(headings, rows))


def findings(power, yearly):
    estimators = ("constant", "single_joint", "imputed_joint", "imputed_corrected")
    rows = [
        [
            in_words(case.removeprefix("full/")),
            *(f"{yearly[case, name]:.1f}" for name in estimators),
            *(f"{power['bias'][case, name]:+z.2f}" for name in estimators[2:]),
            f"{power['coverage'][case, 'prior']:.0%}",
        ]
        for case in (BASE, DOUBLE, NOISY, "full/constant_catchability")
    ]
    yearly_error = ["Yearly error, %: constant", "Single", "Imputed", "Corrected"]
    return table(["Case", *yearly_error, "Bias of power: imputed", "Corrected", "Coverage"], rows)
