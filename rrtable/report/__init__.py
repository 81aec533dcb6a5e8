"""Summaries, tables and plots. This package formats, and computes nothing."""
