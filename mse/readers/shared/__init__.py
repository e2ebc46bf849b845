"""What the readers of all formats share: from tables at age to `Observations`."""
