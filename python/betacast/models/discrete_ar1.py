DiscreteAR1 = NotImplemented
