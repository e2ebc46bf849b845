"""The operating model, bent to the two conventions in which ICES's cod evaluation differs from it.

They come from FLash, which projected ICES's stock. Neither is a choice that a study should make,
so they are patched in here, only to measure what they explain.
"""

import json
from contextlib import contextmanager
from unittest.mock import patch

import mse
from operating_models.fishery.dynamics import Fishery


def with_a_recomputed_start(study):
    """The survivors of the year before stand in for the fit's own numbers at the start."""
    keys, year = json.loads(study.to_json()), study.years.first_projected
    for table in (keys["stock"], keys["uncertainty"]):
        known = table["known_numbers"]
        table["known_numbers"] = {key: known[key] for key in known if int(key) != year}
    return mse.Study.model_validate(keys)


@contextmanager
def fishing_before_process_error():
    """F and the catch follow from the numbers before the year's error. It acts in this process."""
    set_f, encounter = Fishery.set_f, Fishery.encounter

    def set_f_early(fishery, population, year, orders):
        with _without_error(fishery, population, year):
            set_f(fishery, population, year, orders)

    def encounter_early(fishery, population, year):
        met, exposed, fleets = fishery.met, fishery.state.exposed, slice(len(fishery.fleets))
        with _without_error(fishery, population, year):
            fishery.fish(population, year)
            encounter(fishery, population, year)
        caught = met.numbers[:, fleets].copy(), exposed[:, year, fleets].copy()
        fishery.fish(population, year)
        encounter(fishery, population, year)  # the surveys do meet the error
        met.numbers[:, fleets], exposed[:, year, fleets] = caught

    with patch.multiple(Fishery, set_f=set_f_early, encounter=encounter_early):
        yield


@contextmanager
def _without_error(fishery, population, year):
    numbers = population.state.numbers[:, year]
    true_numbers = numbers.copy()
    if year >= fishery.history.shape[1]:
        numbers /= population.process_error.factor[:, year, None, None]
    yield
    numbers[:] = true_numbers
