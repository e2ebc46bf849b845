"""What every other layer builds on: errors, arrays, options, plug-in slots and random draws."""
