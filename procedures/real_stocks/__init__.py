"""The options with which the assessments and rules start on a real stock."""
