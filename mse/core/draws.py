"""Named random streams for a batch of replicates."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mse.core.arrays import Floats, Integers, Keys
from mse.core.parameters import AgeValues, ByYear, Distribution, Parameter


@dataclass(frozen=True)
class Draws:
    """Every draw is keyed by seed, replicate, the process's name and year, and by nothing else.

    Arrays have one row for each of `replicates`.
    """

    seed: int
    replicates: Integers
    years: Integers
    scope: tuple[str, ...] = ()
    drawn_parameters: dict[str, Floats] = field(default_factory=dict)

    def within(self, *names: str) -> Self:
        return replace(self, scope=(*self.scope, *names))

    def keys(self, process: str, counters: Integers | None = None) -> Keys:
        """A key for each replicate and year, or each of `counters`, for use in a kernel."""
        from mse.core.kernels.random import derive_keys

        label = "\n".join((str(self.seed), *self.scope, process))
        digest = hashlib.blake2b(label.encode(), digest_size=8).digest()
        root = np.uint64(int.from_bytes(digest, "little"))
        return derive_keys(root, self.replicates, self.years if counters is None else counters)

    def uniform(self, process: str, counters: Integers | None = None) -> Floats:
        from mse.core.kernels.random import first_uniforms

        return first_uniforms(self.keys(process, counters))

    def normal(self, process: str, counters: Integers | None = None) -> Floats:
        from scipy.special import ndtri

        return np.asarray(ndtri(self.uniform(process, counters)))

    def value(self, name: str, parameter: Parameter) -> Floats:
        """A parameter in each replicate, as a column that broadcasts over years."""
        if not isinstance(parameter, Distribution):
            return np.full((len(self.replicates), 1), parameter)
        values = parameter.quantile(self.uniform(name, np.zeros(1, np.int64)))
        self.drawn_parameters[".".join((*self.scope, name))] = values[:, 0]
        return values

    def by_age(self, name: str, values: AgeValues, age_count: int) -> Floats:
        """Values by replicate, year and age."""
        table = np.empty((len(self.replicates), len(self.years), age_count))
        if isinstance(values, ByYear):
            table[:] = values.table(self.years, age_count)
        elif isinstance(values, Distribution):
            table[:] = self.value(name, values)[:, :, None]
        else:
            table[:] = values
        return table
