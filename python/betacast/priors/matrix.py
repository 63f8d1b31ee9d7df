InverseWishart = NotImplemented
