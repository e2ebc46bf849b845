"""The long form that the result tables share."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.core.arrays import Floats


def long_table(
    results: xr.Dataset, labels: Mapping[str, Sequence[str]], columns: Mapping[str, Floats]
) -> pd.DataFrame:
    """A row for each scenario, procedure and combination of `labels`, the axes of `columns`."""
    axes = {name: results[name].to_numpy().tolist() for name in ("scenario", "procedure")}
    axes |= labels
    table: pd.DataFrame
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    for position, factor in enumerate(results["factor"].to_numpy().tolist()):
        levels = dict(zip(axes["scenario"], results["level"].to_numpy()[:, position], strict=True))
        table.insert(1 + position, factor, table["scenario"].map(levels))
    runs = results["applicable"].transpose("scenario", "procedure").to_numpy()
    applicable = np.repeat(runs.ravel(), len(table) // runs.size)
    for name, values in columns.items():
        table[name] = np.where(applicable, values.ravel(), np.nan)
    references = dict(zip(axes["procedure"], results["reference"].to_numpy(), strict=True))
    table["reference"] = table["procedure"].map(references).astype(bool)
    table["applicable"] = applicable
    return table
