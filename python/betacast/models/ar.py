AR = NotImplemented
