"""The types through which operating models, assessments and rules meet."""
