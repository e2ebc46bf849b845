"""From the optimum to an estimate."""
