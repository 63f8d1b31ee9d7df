OutlierAR = NotImplemented
