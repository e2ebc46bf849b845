"""Readers that turn users' files into Observations."""
