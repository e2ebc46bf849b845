"""The data of the other stocks in a complex, after Thorson (2009), equations 3.2 to 3.8."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.data.catch_rates import CatchRates
from operating_models.options.complex import Companion, Complex
from operating_models.processes.changes import autocorrelated


def sample_companions(options: Complex, with_errors: bool, draws: Draws) -> list[CatchRates]:
    """Each replicate's companions, over all years.

    log CPUE = log technology + (1 - power) log abundance + error
    """
    gears = [f"cpue_{number + 1}" for number in range(options.series)]
    sd, autocorrelation = {}, {}
    for kind in ("cpue", "abundance"):
        sd[kind] = draws.value(f"{kind}_sd", getattr(options, f"{kind}_sd"))
        key = f"{kind}_autocorrelation"
        autocorrelation[kind] = draws.value(key, getattr(options, key))

    def error(kind: str, stream: Draws) -> Floats:
        deviates = autocorrelated(stream.normal(kind), autocorrelation[kind])
        return np.asarray(with_errors * sd[kind] * deviates)

    log_technology = np.log(options.technology_factors(draws))
    log_cpue, log_estimates = [], []
    for name, companion in options.stocks.items():
        stock_draws = draws.within("stocks", name)
        log_abundance = _log_abundance(companion, stock_draws)
        log_estimates += [log_abundance + error("abundance", stock_draws)] * len(gears)
        for gear, power in zip(gears, options.powers(draws, stock_draws, gears).T, strict=True):
            expected = log_technology + (1 - power[:, None]) * log_abundance
            log_cpue.append(expected + error("cpue", stock_draws.within(gear)))
    by_replicate = np.exp(np.array([log_cpue, log_estimates]).transpose(2, 0, 1, 3))
    return [
        CatchRates(
            years=draws.years,
            stocks=tuple(name for name in options.stocks for _ in gears),
            gears=tuple(gears * len(options.stocks)),
            cpue=cpue,
            abundance=abundance,
            cpue_sd=np.broadcast_to(sd["cpue"][member], cpue.shape),
            abundance_sd=np.broadcast_to(sd["abundance"][member], cpue.shape),
            abundance_autocorrelation=float(autocorrelation["abundance"][member, 0]),
        )
        for member, (cpue, abundance) in enumerate(by_replicate)
    ]


def _log_abundance(companion: Companion, draws: Draws) -> Floats:
    """growth x t + a stationary AR(1), by replicate and year, and NaN before its data start."""
    autocorrelation = draws.value("autocorrelation", companion.autocorrelation)
    deviates = autocorrelated(draws.normal("deviations"), autocorrelation)
    logs = draws.value("sd", companion.sd) * deviates
    logs += draws.value("growth", companion.growth) * (draws.years - draws.years[0])
    logs[:, draws.years < (companion.start or 0)] = np.nan
    return logs
