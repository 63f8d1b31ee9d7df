"""A module per model: its arguments, its priors and how to simulate it."""
