"""The result format, and the metrics computed from it."""
