"""What a set of models adds to a real stock's first study."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.conditioning.conditioned_stock import ConditionedStock
from mse.conditioning.model_set import ModelSet
from mse.core.toml_text import Section

MORTALITY_FILE = "assumed_mortality.csv"
# Between the models' mean SSBs, beyond which one limit in tonnes no longer suits them all.
_SAME_SCALE = 1.1
_SCALED_LIMIT = "Each model's limit is scaled by its mean historical SSB over the usual fit's."


def folders_of(models: ModelSet) -> dict[str, str]:
    """By model. They are numbered, since names may differ only in what a folder's cannot hold."""
    return {
        name: f"models/{number}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}"
        for number, name in enumerate(models.models, start=1)
    }


@dataclass(frozen=True)
class SetStudy:
    options: ModelSet
    usual: ConditionedStock
    """The fit that the procedures start from, whether or not it is one of the models."""
    models: Mapping[str, ConditionedStock]
    is_limit_given: bool

    def sections(self) -> list[Section]:
        factor, folders = self.options.factor, folders_of(self.options)
        comment = (
            "Each level is a whole operating model, and its keys overrule any at the top of this "
            "file.\nTo change one, add the keys to its level."
        )
        sections = []
        for name, variant in self.options.models.items():
            keys = {"include": f"{folders[name]}/{next(iter(self.models[name].model.files))}"}
            apart = {"robustness": True} if variant.robustness else {}
            sections.append(Section(("scenarios", factor, name), keys | apart, comment))
            comment = ""
        weights = {name: variant.weight for name, variant in self.options.models.items()}
        sections.append(Section(("metrics", "weights", factor), weights))
        if self.limit_factors:
            path = "metrics", "limit_factors", factor
            sections.append(Section(path, self.limit_factors, _SCALED_LIMIT))
        return sections

    @property
    def limit_factors(self) -> dict[str, float]:
        """By model. Empty if all have the usual fit's limit."""
        factors = {name: model.limit_factor for name, model in self.models.items()}
        return factors if set(factors.values()) != {1} else {}

    def assumed_mortality(self) -> pd.DataFrame | None:
        """The usual fit's M, if any model has another. Procedures would otherwise be told it."""
        fitted = self.usual.fitted
        table = fitted.natural_mortality
        if all(np.array_equal(m.fitted.natural_mortality, table) for m in self.models.values()):
            return None
        years = pd.Index(fitted.years[0] + np.arange(len(table)), name="year")
        return pd.DataFrame(table, years, fitted.stock.data.ages.astype(str)).reset_index()

    def notes(self) -> list[str]:
        notes = [
            f"Model '{name}' has a last SSB of {model.fitted.stock.estimate.ssb[-1]:,.6g}. Its "
            f"files and its page are in {folder}."
            for (name, model), folder in zip(
                self.models.items(), folders_of(self.options).values(), strict=True
            )
        ]
        notes += [
            f"Model '{name}' {model.structure}"
            for name, model in self.models.items()
            if model.structure not in ("", self.usual.structure)
        ]
        if self.limit_factors:
            notes.append(f"{_SCALED_LIMIT} metrics.limit_factors has those ratios.")
        if self.assumed_mortality() is not None:
            notes.append(f"The procedures assume the usual fit's M, from {MORTALITY_FILE}.")
        return notes

    def cautions(self) -> list[str]:
        by_caution: dict[str, list[str]] = {}
        for name, model in self.models.items():
            for caution in model.cautions:
                by_caution.setdefault(caution, []).append(f"'{name}'")
        found = [
            caution if len(names) == len(self.models) else f"in {', '.join(names)}, {caution}"
            for caution, names in by_caution.items()
        ]
        if self.is_limit_given and self._scale >= _SAME_SCALE:
            found.append(
                f"the models' SSBs differ by a factor of {self._scale:.2g}, yet one limit in "
                "weight judges them all, so the larger stocks look safer. Give each its own with "
                "metrics.limit_factors"
            )
        return found

    @property
    def _scale(self) -> float:
        stocks = (model.fitted.stock for model in (self.usual, *self.models.values()))
        means = [stock.estimate.ssb.mean() for stock in stocks]
        return float(max(means) / min(means))
