"""A state-space assessment of catch at age, after Nielsen & Berg (2014)."""
