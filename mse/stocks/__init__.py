"""Real stocks: assess their data, and condition a study on the fit."""
