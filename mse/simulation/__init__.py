"""The closed loop, its random numbers, and the runner that spreads it over workers."""
