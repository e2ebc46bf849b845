"""What assessments with ages have in common: likelihoods, the forecast and the estimate."""
