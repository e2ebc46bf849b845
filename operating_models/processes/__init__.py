"""The forms of recruitment, catchability and selectivity."""
