DynamicBeta = NotImplemented
