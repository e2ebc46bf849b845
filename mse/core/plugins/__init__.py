"""Finding the model that a study names, and the user's code behind it."""
