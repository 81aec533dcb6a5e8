"""Adjustment for covariates: the design, and the reading of its columns."""
