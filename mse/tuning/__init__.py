"""Finding the options of a rule that meet a target or the objectives."""
