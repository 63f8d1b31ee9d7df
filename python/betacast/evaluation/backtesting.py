backtest = NotImplemented
