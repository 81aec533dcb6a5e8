"""How well a method performs: coverage, tail errors, width and power."""
