"""From data to the optimum and its uncertainty."""
