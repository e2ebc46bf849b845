"""From observations to the optimum."""
