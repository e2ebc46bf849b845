"""The population, the fishery and the sampling, joined and moved through the years."""

from operating_models.simulation.yearly_cycle import AgeStructuredSimulation

__all__ = ["AgeStructuredSimulation"]
