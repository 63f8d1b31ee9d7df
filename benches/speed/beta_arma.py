"""BetaARMA on reservoirs and humidity, with censored zeros, and close to a unit root."""

import betacast as bc
from harness import measure, series


def rows(shared, peers_python):
    energy = series(shared, "brazil_south_stored_energy_monthly").iloc[:190]
    yield measure("BetaARMA(1, 1), stored energy, T = 190", bc.BetaARMA(1, 1), energy)

    humidity = series(shared, "brasilia_humidity_monthly")
    model = bc.BetaARMA(1, 4, harmonics=1)
    yield measure("BetaARMA(1, 4) with a harmonic, humidity, T = 306", model, humidity)

    reservoir = series(shared, "samuel_reservoir_monthly")
    model = bc.BetaARMA(1, 1, harmonics=2)
    yield measure("BetaARMA(1, 1) with harmonics and 12 zeros, T = 143", model, reservoir)

    monthly = series(shared, "us_unemployment_monthly")
    yield measure("BetaARMA(2, 1), US monthly, T = 939", bc.BetaARMA(2, 1), monthly)
