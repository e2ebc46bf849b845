"""A second decision on a year's TAC, once some of that year's surveys have arrived."""

from typing import Literal

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import OptionError, suggest
from mse.core.options import Options, Share
from mse.data.observations import GearLayout, Layout

# A season's start is a sum of lengths, which may miss a survey's timing in the last digit.
_ROUNDING = 1e-9


class TacRevision(Options):
    """In the first year of each advice, the procedure is asked again for that year's TAC."""

    season: str
    """The season at whose start the TAC is revised."""
    indices: tuple[str, ...] = ()
    """The surveys whose values of that year it sees. By default, all that are over by then."""
    direction: Literal["both", "up"] = "both"
    """With `"up"`, the revised TAC is never below the first."""
    initial_share: Share = 1.0
    """The first TAC, as a share of the first advice."""

    def new_indices(self, layout: Layout) -> list[str]:
        """The names of the indices whose values of the year under way the revision sees."""
        in_time = [name for name, gear in layout.gears.items() if self._is_in_time(gear, layout)]
        return list(self.indices) or [name for name in in_time if not layout.gears[name].has_ended]

    def first_tac(self, advised: Floats, floor: float) -> Floats:
        """max(initial_share x the first advice, the floor)."""
        return np.maximum(self.initial_share * advised, floor)

    def revised_tac(self, advised: Floats, first_tac: Floats) -> Floats:
        """The second advice, or with `direction = "up"` the higher of it and the first TAC."""
        return np.maximum(advised, first_tac) if self.direction == "up" else advised

    def check(self, layout: Layout) -> None:
        """Raise OptionError unless the stock has this season, and the surveys end before it."""
        if not layout.seasons:
            raise OptionError((), "needs a stock with seasons; give stock.seasons, or remove it")
        if self.season not in layout.seasons:
            mend = suggest(self.season, layout.seasons)
            raise OptionError("season", f"'{self.season}' is no season; {mend}")
        indices = [name for name, gear in layout.gears.items() if not gear.is_fleet]
        for name in self.indices:
            if name not in indices:
                raise OptionError("indices", f"'{name}' is no index; {suggest(name, indices)}")
            if layout.gears[name].has_ended:
                raise OptionError("indices", f"'{name}' has no value in the projection; remove it")
            if not self._is_in_time(layout.gears[name], layout):
                cause = f"'{name}' depends on the fishing from '{self.season}' on"
                raise OptionError("indices", f"{cause}; name an earlier survey, or a later season")
        if not self.new_indices(layout):
            cause = f"no survey of the projection is over before '{self.season}', so nothing is new"
            raise OptionError("season", f"{cause}; name a later season, or add an earlier survey")

    def _is_in_time(self, gear: GearLayout, layout: Layout) -> bool:
        is_settled = gear.settled_at <= layout.seasons[self.season] + _ROUNDING
        return not gear.is_fleet and (is_settled or gear.precedes_fishing)
