Auto = NotImplemented
forecast = NotImplemented
