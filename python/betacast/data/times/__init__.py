"""The spelling and the spacing of times."""
