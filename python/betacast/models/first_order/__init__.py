"""What `StationaryAR1` and `DiscreteAR1` share: marginals, formulas and point estimates."""
