"""Values from a table, which remember their years and ages so that a study can check them."""

from typing import Any


class FromFile:
    source: str
    first_year: int | None = None
    ages: range | None = None


class YearSeries(FromFile, list[float]):
    first_year: int

    def by_year(self) -> dict[str, dict[int, float]]:
        return {"by_year": dict(enumerate(self, start=self.first_year))}


class AgeSeries(FromFile, list[float]):
    ages: range


class YearAgeTable(FromFile, dict[str, Any]):
    """Its one key is `by_year`."""

    ages: range
