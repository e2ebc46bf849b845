"""Which parameters a model has, and how each enters the rates and the penalty."""
