"""Stock-recruit curves, reference points and the short-term forecast."""
