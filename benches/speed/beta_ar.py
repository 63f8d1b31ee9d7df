"""BetaAR beside NUTS on a simulated series, then on the simplex's edge and across orders."""

import betacast as bc
import nuts
from harness import measure, series

PEERS = {"NumPyro": "beta_ar_numpyro", "nutpie": "beta_ar_nutpie"}


def rows(shared, peers_python):
    y = series(shared, "simulated_bar3")
    model = bc.BetaAR(3, precision=bc.priors.Gamma(1, 0.001))
    peer = nuts.fastest(shared, peers_python, PEERS)
    yield measure("BetaAR(3), simulated, T = 300", model, y, repeats=15, **peer)

    orders = bc.BetaAR(range(1, 16))
    yield measure("BetaAR(range(1, 16)), simulated, T = 300", orders, y)
    monthly = series(shared, "us_unemployment_monthly")["1971-02":"2009-12"]
    yield measure("BetaAR(3), US monthly, T = 467", bc.BetaAR(3), monthly)
    yield measure("BetaAR(range(1, 16)), US monthly, T = 467", orders, monthly)
