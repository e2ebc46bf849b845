"""The gears: how advice becomes F, and what each fleet and index meets."""
