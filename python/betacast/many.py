forecast_many = NotImplemented
