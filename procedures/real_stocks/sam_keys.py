"""SAM's settings by gear and age, and the refusal of those that `state_space` lacks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

from mse.core.errors import InputError
from mse.data.observations import Observations
from mse.data.sam_settings import REPEATED, SamConfig

_BY_GEAR_AND_AGE = (
    *("keyLogFsta", "keyLogFpar", "keyQpow", "keyVarF", "keyVarObs", "keyCorObs", "predVarObsLink"),
)
_USED = {
    *_BY_GEAR_AND_AGE,
    *("minAge", "maxAge", "maxAgePlusGroup", "corFlag", "keyVarLogN", "obsCorStruct", "fbarRange"),
    *("stockRecruitmentModelCode", "constRecBreaks", "keyBiomassTreat", "fixVarToWeight"),
    *("noScaledYears", "keyScaledYears", "keyParScaledYA"),
}
_OF_OTHER_MODELS = {"keyVarLogP"}
"""SAM's own, though its name is much like one of those above."""
# These act only under another setting, which is refused.
_IDLE = {
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar", "hockeyStickCurve"),
}


@dataclass(frozen=True)
class SamKeys:
    config: SamConfig
    rows: Mapping[str, int]
    """By fleet or series."""
    of_catch: Mapping[str, tuple[int, tuple[float, ...]]]

    @classmethod
    def of(cls, data: Observations) -> Self:
        assert data.sam_settings
        config, surveys = data.sam_settings.config, data.sam_settings.surveys
        if config.catch_count != len(data.fleets):
            cause = f"has F for {config.catch_count} fleets, and the data have {len(data.fleets)}"
            raise InputError(f"{config.path}: keyLogFsta {cause}; choose the fleets with --fleet")
        if surveys is None:
            cause = "keyLogFpar, read from minAge on, describes other surveys than the data have"
            raise InputError(f"{config.path}: {cause}; check minAge, or give these data's file")
        rows = {name: row for row, name in enumerate((*data.fleets, *surveys))}
        keys = cls(config, rows, data.sam_settings.of_catch)
        keys._refuse_others()
        keys._check_shapes()
        return keys

    def unsupported(self, key: str, what: str) -> InputError:
        mend = "change that setting, or give the model as a TOML file"
        return InputError(
            f"{self.config.path}: {key} {what}, which state_space does not support; {mend}"
        )

    def single(self, key: str, row: int, default: int) -> int:
        """A setting with a value for each gear, or one for all."""
        values = self.config.numbers(key)
        return values[0] if len(values) == 1 else dict(enumerate(values)).get(row, default)

    def word(self, key: str, row: int, default: str) -> str:
        return dict(enumerate(self.config.words(key))).get(row, default)

    def by_age(
        self, key: str, row: int, ages: Sequence[int], is_total: bool = False
    ) -> dict[int, int]:
        """Empty if the file lacks the setting. A series without ages has the first column."""
        first, width = self.config.numbers("minAge")[0], self._width(key)
        values = dict(enumerate(self._cells(key)[row * width :][:width], start=first))
        if not (values or key in ("keyCorObs", "keyParScaledYA")):
            return {}
        return {age: values.get(first if is_total else age, -1) for age in ages}

    def scaled_years(self) -> list[int]:
        count, years = self.single("noScaledYears", 0, 0), self.config.numbers("keyScaledYears")
        cells = len(self.config.numbers("keyParScaledYA"))
        if count and (len(years) != count or cells != count * self._width("keyParScaledYA")):
            cause = (
                f"noScaledYears is {count}, but keyScaledYears and keyParScaledYA do not match it"
            )
            raise InputError(f"{self.config.path}: {cause}; give a year and a row of ages for each")
        return years if count else []

    def _cells(self, key: str) -> list[int]:
        """Row after row. SAM does not read columns beyond the oldest age."""
        rows, width = self.config.matrix(key), self._width(key)
        is_table = len(rows) == len(self.rows) and key in _BY_GEAR_AND_AGE
        return [value for row in rows for value in (row[:width] if is_table else row)]

    def _width(self, key: str) -> int:
        ages = self.config.numbers("maxAge")[0] - self.config.numbers("minAge")[0] + 1
        return ages - (key == "keyCorObs")

    def _refuse_others(self) -> None:
        """Any other setting must be switched off. In a coupling, 0 is a parameter."""
        for key in (key for key in self.config.entries if key not in _USED | _IDLE):
            if key.endswith(REPEATED):
                cause = f"{key.removesuffix(REPEATED)} is given twice"
                raise InputError(f"{self.config.path}: {cause}; keep one")
            for meant in get_close_matches(key, _USED, n=1, cutoff=0.85) * (
                key not in _OF_OTHER_MODELS
            ):
                raise InputError(f"{self.config.path}: {key} is no setting; did you mean {meant}?")
            is_off = {"NA", "-1", "LN"} | (set() if key.startswith("key") else {"0", "0.0"})
            for word in (word for word in self.config.words(key) if word not in is_off):
                raise self.unsupported(key, f"is {word[:40]}")
        if (flag := max(self.config.numbers("corFlag"), default=0)) > 2:
            raise self.unsupported("corFlag", f"is {flag}")

    def _check_shapes(self) -> None:
        for key in (*_BY_GEAR_AND_AGE, "keyVarLogN"):
            count, width = len(self._cells(key)), self._width(key)
            rows = 1 if key == "keyVarLogN" else len(self.rows)
            # The older program has F for the catch alone in some versions.
            is_short = self.config.is_old_style and key in ("keyLogFsta", "keyVarF")
            if count and count != rows * width and not (is_short and count == width):
                cause = f"{key} has {count} values, but the data need {rows} rows of {width}"
                raise InputError(
                    f"{self.config.path}: {cause}; mend it, or give the file of these data"
                )
