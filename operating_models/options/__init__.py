"""What a study says of the stock, the gears and the errors, and the checks of it."""
