compare = NotImplemented
