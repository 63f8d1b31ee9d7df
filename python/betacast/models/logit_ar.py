LogitAR = NotImplemented
