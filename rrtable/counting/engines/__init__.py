"""Collapse the rows of a frame to their distinct keys, in pandas or through narwhals."""
