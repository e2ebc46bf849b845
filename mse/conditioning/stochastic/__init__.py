"""Stochastic reference points of a fitted stock, by the method of ICES's EqSim."""
