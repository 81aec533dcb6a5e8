"""The plots of each kind of result. matplotlib is imported only when one is drawn."""
