"""A stock's data, whether simulated or read from a user's files."""
