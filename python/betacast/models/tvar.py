TVAR = NotImplemented
