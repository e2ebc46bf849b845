"""The study file: its schema, plug-in slots, scenarios and loading."""
