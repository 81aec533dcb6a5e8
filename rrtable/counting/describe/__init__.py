"""Count and summarise the variables of a descriptive table."""
