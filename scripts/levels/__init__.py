"""The false-positive rates and the power of the statistical tests; see scripts/nulls."""
