"""Strata: the design, and the weights of its strata."""
