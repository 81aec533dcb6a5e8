"""Rows to counts: the only code that touches rows."""
