BetaARMA = NotImplemented
