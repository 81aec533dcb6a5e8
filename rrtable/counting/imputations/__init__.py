"""A frame that stacks several imputed copies of a trial."""
