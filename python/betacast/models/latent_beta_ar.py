LatentBetaAR = NotImplemented
