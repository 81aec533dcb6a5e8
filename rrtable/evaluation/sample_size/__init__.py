"""The size of a planned trial: what is assumed, its power, and the search for the size."""
