"""`mse check` and `mse list`: what a study, a set of data or a plug-in amounts to."""
