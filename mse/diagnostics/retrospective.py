"""Retrospective analysis: what the assessment would have said with the last years peeled off."""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Assessment, Context
from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.data.delays import peeled
from mse.data.observations import Observations

QUANTITIES = ("ssb", "fbar", "recruits")


@dataclass(frozen=True)
class Retrospective:
    full: Estimate
    peels: tuple[Estimate, ...]
    """Those that converged, the longest first."""
    tried: int

    def differences(self, quantity: str) -> list[Floats]:
        """Of each peel from the full fit, by year, as a share of the full fit."""
        whole = getattr(self.full, quantity)
        with np.errstate(divide="ignore", invalid="ignore"):
            return [getattr(peel, quantity) / whole[: len(peel.years)] - 1 for peel in self.peels]

    def statistics(self) -> dict[str, float]:
        """Martell & Stewart's equations 5 to 7, in each peel's last year. mu1 is Mohn's rho."""
        found = {"retrospective.converged": len(self.peels) / self.tried}
        for quantity in QUANTITIES if self.peels else ():
            if getattr(self.full, quantity) is not None:
                last = np.array([series[-1] for series in self.differences(quantity)])
                found[f"retrospective.{quantity}.mohns_rho"] = float(last.mean())
                if quantity == "ssb":
                    mu1, mu2 = 100 * float(last.mean()), 100 * float(np.abs(last).mean())
                    measures = {"mu1": mu1, "mu2": mu2, "omega": float(np.hypot(mu1, mu2))}
                    measures["mad"] = 100 * float(np.abs(np.abs(last) - mu2 / 100).mean())
                    found |= {
                        f"retrospective.ssb.{name}": value for name, value in measures.items()
                    }
        return found


def retrospective(
    assessment: Assessment, data: Observations, full: Estimate, context: Context, count: int
) -> Retrospective:
    peels: list[Estimate] = []
    for years in range(1, count + 1):
        earlier = replace(context, year=context.year - years, previous=peels[-1] if peels else full)
        try:
            peel = deepcopy(assessment).assess(peeled(data, years), earlier)
        except InputError:  # too little is left, which counts as a failed peel
            continue
        peels += [peel] * peel.converged
    return Retrospective(full, tuple(peels), count)
