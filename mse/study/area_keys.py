"""The checks of closures and of shares by area, whether a procedure's keys or its rule set them."""

import math
from collections.abc import Collection, Mapping

from mse.core.errors import OptionError, suggest
from mse.data.observations import Layout
from mse.study.procedure_options import ProcedureOptions

_AREA_KEYS = ("closed_areas", "area_shares", "area_indices")


def check_area_keys(procedure: ProcedureOptions) -> None:
    """Raise OptionError if these keys do not suit each other."""
    if procedure.area_shares and procedure.area_indices:
        raise OptionError("area_indices", "takes the place of `area_shares`; remove one of the two")
    if procedure.area_index_years != 3 and not procedure.area_indices:
        raise OptionError("area_index_years", "has no `area_indices` to average; remove it")
    if procedure.closure is None:
        return
    if not procedure.closed_areas:
        raise OptionError("closed_below", "has no area to close; add `closed_areas`")
    try:
        procedure.closure.check(procedure.rule)
    except OptionError as error:
        raise OptionError("closed_below", error.message) from None


def check_areas(procedure: ProcedureOptions, layout: Layout) -> None:
    """Raise OptionError if these keys do not suit a stock with this layout."""
    for key in _AREA_KEYS:
        _check_names(key, getattr(procedure, key), layout)
    fished = procedure.fished_areas(layout)
    check_area_advice(procedure.area_shares, procedure.always_closed, layout, fished)
    check_area_advice({}, procedure.closed_areas, layout, fished)
    if procedure.area_indices:
        _check_indices(procedure, layout, fished)
    shared = [area for area, share in procedure.area_shares.items() if share]
    if shared and set(shared) <= set(procedure.closed_areas):
        cause = "closes every area that has a share of the TAC"
        raise OptionError("closed_areas", f"{cause}; leave one open")


def check_area_advice(
    shares: Mapping[str, float], closed: Collection[str], layout: Layout, fished: Collection[str]
) -> None:
    """`fished` are the areas of the fleets that the advice is for."""
    _check_names("closed_areas", closed, layout)
    _check_names("area_shares", shares, layout)
    if closed and set(fished) <= set(closed):
        cause = "closes every area in which the advice could be taken"
        raise OptionError("closed_areas", f"{cause}; leave one open, and advise 0 to stop fishing")
    for area, share in shares.items():
        if not 0 <= share <= 1:
            raise OptionError(("area_shares", area), f"should be from 0 to 1, not {share}")
        if share:
            _check_can_be_taken(("area_shares", area), closed, fished)
    if shares and not math.isclose(total := sum(shares.values()), 1, abs_tol=0.011):
        raise OptionError(
            "area_shares",
            f"should sum to 1, not {total:g}; give 0 to any area that `like` brings in unwanted",
        )


def _check_names(key: str, areas: Collection[str], layout: Layout) -> None:
    if areas and not layout.areas:
        raise OptionError(key, "needs a stock with areas; give stock.areas, or remove it")
    for area in areas:
        if area not in layout.areas:
            raise OptionError(key, f"'{area}' is no area; {suggest(str(area), layout.areas)}")


def _check_can_be_taken(
    path: tuple[str, str], closed: Collection[str], fished: Collection[str]
) -> None:
    if path[1] in closed:
        raise OptionError(path, "gives a share of the TAC to a closed area; remove it")
    if path[1] not in fished:
        cause = "gives a share to an area that no fleet under the TAC fishes"
        raise OptionError(path, f"{cause}; remove it, or add the area to a fleet's areas")


def _check_indices(procedure: ProcedureOptions, layout: Layout, fished: list[str]) -> None:
    indices = {name: gear for name, gear in layout.gears.items() if not gear.is_fleet}
    for area, name in procedure.area_indices.items():
        path = ("area_indices", area)
        if name not in indices:
            raise OptionError(path, f"'{name}' is no index; {suggest(name, indices)}")
        if indices[name].has_ended:
            cause = f"'{name}' has no value in the projection, so the share would never follow it"
            raise OptionError(path, f"{cause}; name an index that goes on, or give `area_shares`")
        if indices[name].areas and area not in indices[name].areas:
            raise OptionError(path, f"'{name}' does not cover this area; name an index that does")
        _check_can_be_taken(path, procedure.always_closed, fished)
    for area in fished:
        if area not in procedure.area_indices and area not in procedure.always_closed:
            cause = f"has no index for '{area}', which would never get a share"
            raise OptionError("area_indices", f"{cause}; give it one, or close it")
    units = sorted({indices[name].unit for name in procedure.area_indices.values()})
    if len(units) > 1:
        cause = f"compares an index of {units[0]} with one of {units[1]}"
        raise OptionError("area_indices", f"{cause}; give them the same unit")
