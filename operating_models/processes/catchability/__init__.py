"""True catchability: a base, the changes that multiply it, and their built-in forms."""

from operating_models.processes.catchability.base import (
    Catchability,
    CatchabilityChange,
    DrawnCatchability,
    OverTime,
)

__all__ = ["Catchability", "CatchabilityChange", "DrawnCatchability", "OverTime"]
