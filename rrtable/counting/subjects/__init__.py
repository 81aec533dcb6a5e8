"""The population, its records, and what they say about each subject."""
