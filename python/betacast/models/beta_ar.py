BetaAR = NotImplemented
