"""How many replicates of a stock with sexes, areas or seasons have room in one batch."""

from math import prod

from mse.contracts.variables import OPTIONAL, names_of_parts, possible_variables
from mse.core.errors import InputError
from mse.core.machine import memory
from mse.data.observations import Layout
from mse.study.schema import Study

_BYTES_IN_A_BATCH = 2**28


def most_replicates(study: Study, layout: Layout) -> int:
    return max(1, _BYTES_IN_A_BATCH // max(1, replicate_bytes(study, layout)))


def refuse_too_large_stocks(study: Study) -> None:
    total = memory.total_memory()
    for scenario in study.crossed_scenarios:
        if (needed := replicate_bytes(study, scenario.model.layout(study.years))) > total:
            raise InputError(
                f"stock: one replicate of scenario '{scenario.name}' needs about "
                f"{memory.gigabytes(needed)} of memory, and there are {memory.gigabytes(total)}; "
                "use fewer areas, seasons, gears, ages or years"
            )


def replicate_bytes(study: Study, layout: Layout) -> int:
    """What the sexes, areas and seasons cost, and so 0 without any. In numbers of 8 bytes,

        simulation = years x (3 gears x seasons x sexes x ages + fleets x seasons x areas
                              + areas x sexes x ages)

    A batch holds two simulations, the history and its copy, and each procedure's record twice.
    """
    labels = names_of_parts(layout)
    if not any(labels.values()):
        return 0
    parts = {part: max(1, len(names)) for part, names in labels.items()}
    areas, sexes, seasons = parts["area"], parts["sex"], parts["season"]
    years, ages, gears = len(layout.years), len(layout.ages), len(layout.gears)
    fleets = sum(gear.is_fleet for gear in layout.gears.values())
    tables = 3 * gears * seasons * sexes * ages + fleets * seasons * areas + areas * sexes * ages
    sizes = parts | {"year": years, "age": ages, "gear": gears}
    record = sum(
        prod(sizes[dimension] for dimension in variable.dimensions)
        for name, variable in possible_variables(labels, study.store_ages).items()
        if name in OPTIONAL
    )
    return 8 * 2 * (years * tables + len(study.procedures) * record)
