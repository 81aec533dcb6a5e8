"""What the values of a column mean: labels, order, missing values, outcomes and conditions."""
