"""The stock and its gears as a model of one sex, one area and one season would have them."""
