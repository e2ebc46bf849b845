"""The options of the whole model, and the checks that span its parts."""

import math

from pydantic import Field

from mse.contracts.operating_model import OperatingModel, Years
from mse.core.errors import OptionError
from mse.core.options import Name
from mse.core.parameters import ByYear
from operating_models.options.complex import Complex
from operating_models.options.coverage import check_coverage
from operating_models.options.gears import Fleet, Implementation, Index
from operating_models.options.parts import tables_of
from operating_models.options.reported import ReportedGear, check_reported, reported_gears
from operating_models.options.resampling import Resampling
from operating_models.options.stock import BY_AGE, Stock
from operating_models.options.uncertainty import Uncertainty


class AgeStructuredOptions(OperatingModel):
    """All of `AgeStructured` that the layers below it need."""

    stock: Stock
    """The biology, recruitment and first numbers of the true stock."""
    fleets: dict[Name, Fleet] = Field(min_length=1)
    """The fleets that fish it, by name."""
    indices: dict[Name, Index] = Field(default_factory=dict)
    """The surveys and CPUE series, by name."""
    complex: Complex | None = None
    """Other stocks that share the fishery, and supply catch rates."""
    implementation: Implementation = Implementation()
    """How far the fleets miss their TAC or effort."""
    resample: Resampling = Resampling()
    """Historical years from which future biology and selectivity are drawn."""
    uncertainty: Uncertainty = Uncertainty()
    """Values that differ by replicate, as `mse condition` draws them from a fit."""
    observation_error: bool = True
    """If false, samples equal their expectations, and still state their usual precision."""
    areas_as_fleets: bool = False
    """If true, a fleet that fishes several areas, and its CPUE, give data for each area, as
    `NAME_AREA`. Otherwise their data are pooled."""

    @property
    def gears(self) -> dict[str, Fleet | Index]:
        """The fleets, then the indices, which is the order of every axis of gears."""
        return {**self.fleets, **self.indices}

    @property
    def reported(self) -> list[ReportedGear]:
        """The gears as procedures and results know them: the fleets, and then the indices."""
        return reported_gears(self.stock, self.fleets, self.indices, self.areas_as_fleets)

    def place_of(self, gear: str) -> tuple[str, str]:
        """Its key in a study, which also names its random streams."""
        return ("fleets" if gear in self.fleets else "indices"), gear

    def check(self, years: Years) -> None:
        with OptionError.within("stock"):
            self.stock.check(years)
        for name, fleet in self.fleets.items():
            with OptionError.within("fleets", name):
                fleet.check(years, self.stock.ages, name)
        for name, index in self.indices.items():
            with OptionError.within("indices", name):
                if name in self.fleets:
                    raise OptionError((), "a fleet has this name too; rename one")
                index.check(years, self.stock.ages, self.fleets)
        for name, gear in self.gears.items():
            with OptionError.within(*self.place_of(name)):
                check_coverage(gear, self.stock, self.fleets, years.all)
            curves = [table.selectivity for _, table in [((), gear), *tables_of(gear)]]
            if any(curve and curve.uses_length for curve in curves) and not self.stock.length:
                raise OptionError(
                    ("stock", "length"), f"is required by the selectivity of '{name}'; add it"
                )
        if self.areas_as_fleets and len(self.stock.areas) < 2:
            raise OptionError("areas_as_fleets", "needs two areas or more; add stock.areas")
        check_reported(self.reported)
        with OptionError.within("resample"):
            self.resample.check(years)
        self._refuse_rows_lost_to_resampling(years)
        with OptionError.within("uncertainty"):
            sizes = len(self.stock.ages), len(self.stock.recruitment.recruits)
            self.uncertainty.check(years, *sizes, self.fleets, self.gears)
            for year in self.uncertainty.known_numbers.keys() - self.stock.known_numbers.keys():
                message = "is no year of stock.known_numbers; remove it"
                raise OptionError(("known_numbers", str(year)), message)
        if self.complex:
            with_own_catchability = [
                name
                for name, index in self.indices.items()
                if index.catchability or not index.fleet
            ]
            with OptionError.within("complex"):
                self.complex.check(years.all, [*self.fleets, *with_own_catchability])
        managed = [fleet for fleet in self.fleets.values() if not fleet.bycatch]
        if not managed:
            raise OptionError("fleets", "are all bycatch, which leaves none to manage; add one")
        shares = [fleet.share for fleet in managed if fleet.share is not None]
        complete = len(shares) == len(managed) and math.isclose(sum(shares), 1, abs_tol=0.011)
        if shares and not complete:
            raise OptionError("fleets", "give every fleet a share, with a sum of 1, or give none")

    def _refuse_rows_lost_to_resampling(self, years: Years) -> None:
        """A row for the first resampled year may be a stand-in, but a later one is meant."""
        biology: dict[tuple[str, ...], object] = {
            ("stock", k): getattr(self.stock, k) for k in BY_AGE
        }
        biology |= {(*self.place_of(n), "weight"): gear.weight for n, gear in self.gears.items()}
        fishing: dict[tuple[str, ...], object] = {}
        for name, fleet in self.fleets.items():
            fishing["fleets", name, "retention"] = fleet.retention
            fishing["fleets", name, "selectivity"] = getattr(fleet.selectivity, "values", None)
        owners = {("stock",): self.stock} | {self.place_of(n): g for n, g in self.gears.items()}
        for place, owner in owners.items():
            for path, table in tables_of(owner):
                given = {key: getattr(table, key, None) for key in (*BY_AGE, "retention")}
                curve = getattr(getattr(table, "selectivity", None), "values", None)
                fishing[*place, *path, "selectivity"] = curve
                fishing[*place, *path, "retention"] = given.pop("retention")
                biology |= {(*place, *path, key): values for key, values in given.items()}
        fishing = {path: values for path, values in fishing.items() if path[0] == "fleets"}
        # A conditioned stock's mean row follows any year that has a survey but no catch.
        biology_start = max(self.resample.biology_start or 0, years.first_projected + 1)
        for key, tables, start, mend in (
            ("biology", biology, biology_start, "use stock.future"),
            ("selectivity", fishing, years.first_projected, "use a block among its changes"),
        ):
            for path, values in tables.items() if getattr(self.resample, key) else ():
                if isinstance(values, ByYear) and (last := max(values.by_year)) > start:
                    cause = f"has a row for {last}, which resample.{key} would replace"
                    raise OptionError(path, f"{cause}; remove one, or {mend}")
