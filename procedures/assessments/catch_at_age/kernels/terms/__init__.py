"""The terms of the objective. Each has a function for its value, and one for its derivatives."""
