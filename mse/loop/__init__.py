"""One batch of replicates through the years."""
