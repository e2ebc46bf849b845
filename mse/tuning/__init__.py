"""Finding the options of a procedure that meet a target or the objectives."""
