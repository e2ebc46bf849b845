"""Assessments and harvest control rules. They see observations, never the truth."""

from procedures.assessments.catch_at_age.composite import Composite
from procedures.assessments.catch_at_age.model import CatchAtAge
from procedures.assessments.catch_at_age.weighting.ancova import power_ancova
from procedures.assessments.perfect import Perfect
from procedures.rules.constant_catch import ConstantCatch
from procedures.rules.constant_effort import ConstantEffort
from procedures.rules.f_based import ConstantF, HockeyStick

__all__ = [
    "CatchAtAge",
    "Composite",
    "ConstantCatch",
    "ConstantEffort",
    "ConstantF",
    "HockeyStick",
    "Perfect",
    "power_ancova",
]
