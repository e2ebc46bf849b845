"""Equilibria and true reference points of a stock with sexes, areas or seasons."""
