RepulsiveNormal = NotImplemented
Roots = NotImplemented
StickBreaking = NotImplemented
TruncatedNormal = NotImplemented
