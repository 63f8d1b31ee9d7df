StationaryAR1 = NotImplemented
