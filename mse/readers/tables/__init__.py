"""The parts of reading tables: their layout, their names, and how they fit together."""
