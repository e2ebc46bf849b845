"""Assessments: from observations to an estimate of status."""
