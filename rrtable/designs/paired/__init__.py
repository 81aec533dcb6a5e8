"""Paired data: the design, and the reading of its pairs."""
