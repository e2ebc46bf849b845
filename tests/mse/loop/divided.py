"""A stock with areas or seasons, and a procedure's loop over it with all that it was shown."""

import numpy as np

from mse.core.draws import Draws
from mse.loop.batch import close_the_loop
from mse.loop.manager import Manager
from tests.support import BASE, only, study

SURVEY = BASE["indices"]["survey"]
AREAS = {
    "stock": {
        "areas": ["north", "south"],
        "area_sizes": {"north": 1, "south": 3},
        "recruit_areas": {"north": 0.4, "south": 0.6},
    },
    "indices": {"north": SURVEY | {"areas": ["north"]}, "south": SURVEY | {"areas": ["south"]}},
}
SEASONS = {
    "stock": {"seasons": ["spring", "autumn"]},
    "indices": {"survey": {"timing": 0.25}, "late": SURVEY | {"timing": 0.75}},
}


def constant(catch):
    return {"rule": {"model": "constant_catch", "catch": catch}}


class Looped:
    """Its variables cover the six projection years, 13 to 18, by replicate first."""

    def __init__(self, *layers, replicates=(0,), **keys):
        built = study(*layers, only(keys))
        model, years = built.crossed_scenarios[0].model, built.years
        self.simulation = model.simulate_history(years, Draws(1, np.array(replicates), years.all))
        self.manager = Manager(built.procedures["only"], years, model.layout(years), 1, replicates)
        close_the_loop(self.simulation, self.manager, years)
        self.error = self.manager.log.first_error
        self.record = dict(self.simulation.record()) | self.manager.record

    def __getitem__(self, name):
        """Of the first replicate."""
        return self.record[name][0, 12:]

    def index(self, name):
        """From year 1."""
        return self.simulation.observe(0, 18).indices[name].values
