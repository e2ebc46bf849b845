"""Earlier import paths, each with the modules that now hold its names."""
# ruff: noqa: E501

MOVED: dict[str, str | tuple[str, ...]] = {
    "operating_models.stock": (
        "operating_models.options.stock",
        "operating_models.options.initial",
    ),
    "operating_models.gears": (
        "operating_models.options.gears",
        "operating_models.options.sampling",
    ),
    "operating_models.complex": "operating_models.options.complex",
    "operating_models.conditioning": (
        "operating_models.options.observed",
        "operating_models.options.uncertainty",
    ),
    "operating_models.age_sampling": "operating_models.observation.age_sampler",
    "operating_models.kernels.sampling": "operating_models.observation.kernels.multinomial",
    "operating_models.targeting": "operating_models.fishery.targeting",
    "operating_models.catching": "operating_models.fishery.catchability",
    "operating_models.sampling": "operating_models.observation.sampler",
    "operating_models.kernels.reference_points": "operating_models.population.kernels.reference_points",
    "operating_models.kernels.dynamics": (
        "operating_models.population.kernels.steps",
        "operating_models.population.kernels.unfished",
        "operating_models.fishery.kernels.quotas",
    ),
    "operating_models.arrays": (
        "operating_models.population.records",
        "operating_models.fishery.records",
    ),
    "operating_models.processes.catchability_feedbacks": "operating_models.processes.catchability.feedbacks",
    "operating_models.processes.catchability_forms": "operating_models.processes.catchability.forms",
    "operating_models.processes.fitted_catchability": "operating_models.processes.catchability.fitted",
    "operating_models.initial": (
        "operating_models.simulation.initial",
        "operating_models.fishery.behaviour",
    ),
    "operating_models.truth": "operating_models.simulation.true_estimate",
    "operating_models.setting": "operating_models.simulation.drawing",
}
