"""Scores, comparisons and verdicts that follow from stored results."""
