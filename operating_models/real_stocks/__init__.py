"""The keys with which the operating model repeats the fit of a real stock."""
