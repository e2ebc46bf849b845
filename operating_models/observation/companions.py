"""The data of the other stocks in a complex, after Thorson (2009), equations 3.2 to 3.8."""

from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.data.catch_rates import CatchRates
from operating_models.options.complex import Companion, Complex
from operating_models.processes.changes import autocorrelated


def sample_companions(options: Complex, with_errors: bool, draws: Draws) -> CatchRates:
    """The companions by replicate, over all years.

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
    cpue, abundance = (np.exp(np.stack(logs, axis=1)) for logs in (log_cpue, log_estimates))
    every_replicate: Any = autocorrelation["abundance"][:, 0]
    return CatchRates(
        years=draws.years,
        stocks=tuple(name for name in options.stocks for _ in gears),
        gears=tuple(gears * len(options.stocks)),
        cpue=cpue,
        abundance=abundance,
        cpue_sd=np.broadcast_to(sd["cpue"][:, :, None], cpue.shape),
        abundance_sd=np.broadcast_to(sd["abundance"][:, :, None], cpue.shape),
        abundance_autocorrelation=every_replicate,
    )


def _log_abundance(companion: Companion, draws: Draws) -> Floats:
    """growth x t + a stationary AR(1), by replicate and year, and NaN before its data start."""
    autocorrelation = draws.value("autocorrelation", companion.autocorrelation)
    deviates = autocorrelated(draws.normal("deviations"), autocorrelation)
    logs = draws.value("sd", companion.sd) * deviates
    logs += draws.value("growth", companion.growth) * (draws.years - draws.years[0])
    logs[:, draws.years < (companion.start or 0)] = np.nan
    return logs
