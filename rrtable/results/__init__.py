"""The result objects that users hold, and the public functions that return them."""
