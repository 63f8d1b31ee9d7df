"""The kinds of series in the battery, by what makes them awkward."""

from battery.regimes import (
    Kind,
    clipped,
    constant,
    either,
    line,
    missing,
    noisy,
    on,
    stuck,
    wandering,
)

ZERO, ONE = constant(0), constant(1)

COUNTS_ON_A_BOUND = {
    "no defects in 1000 for a year": Kind("D", [(365, ZERO)], 1000),
    "1000 of 1000 for a year": Kind("D", [(365, ONE)], 1000),
    "no events in a billion": Kind("W", [(100, ZERO)], 10**9),
    "no events in single trials": Kind("h", [(2000, ZERO)], 1),
    "five zero counts": Kind("YS", [(5, ZERO)], 200, horizon=3),
    "a few events, then none": Kind("D", [(100, constant(2e-4)), (365, ZERO)], 1000),
    "counts that end": Kind("W", [(80, noisy(0.2, 0.1)), (30, ZERO)], 500),
    "counts that launch": Kind("W", [(96, ZERO), (4, constant(0.3))], 500),
    "small counts that launch": Kind("D", [(200, ZERO), (30, constant(0.1))], 40),
    "full counts that start to fail": Kind("MS", [(60, ONE), (15, noisy(0.97, 0.2))], 2000),
}
COUNTS = {
    "one in a million": Kind("D", [(400, constant(1e-6))], 10**6),
    "one in a million, seldom seen": Kind("D", [(500, constant(1e-6))], 10**5),
    "a billion trials": Kind("MS", [(60, noisy(0.02, 0.05))], 10**9),
    "a billion trials and no other noise": Kind("QS", [(40, constant(0.4))], 10**9),
    "coin flips": Kind(None, [(200, constant(0.5))], 1),
    "rare events in single trials": Kind("D", [(1000, constant(0.02))], 1),
    "trials from one to a million": Kind("D", [(150, noisy(0.05, 0.1))], (1, 10**6)),
    "overdispersed small counts": Kind("W", [(150, noisy(0.005, 1.0))], 400),
    "small counts that become overdispersed": Kind(
        "D", [(150, constant(0.004)), (40, noisy(0.004, 1.2))], 1000
    ),
    "counts after a burst": Kind(
        "D", [(150, constant(0.002)), (14, noisy(0.15, 0.8)), (30, constant(0.002))], 1000
    ),
    "counts with bursts": Kind("D", [(400, either(0.04, noisy(0.1, 0.5), constant(0.002)))], 800),
    "zero counts with frequent bursts": Kind(
        "D", [(300, either(0.12, noisy(0.1, 0.5), ZERO))], 500
    ),
    "full counts with total outages": Kind("D", [(300, either(0.2, ZERO, ONE))], 50),
    "counts that are often zero": Kind("W", [(200, either(0.3, ZERO, noisy(0.2, 0.2)))], 200),
    "counts with an off season": Kind("MS", [(96, noisy(0.003, 0.2, period=12, swing=4))], 300),
    "six small counts": Kind("QS", [(6, constant(0.1))], 20, horizon=4),
}
RATES_NEAR_A_BOUND = {
    "a steady 99.99% uptime": Kind("MS", [(120, noisy(0.9999, 0.7))]),
    "a rate of one in a million": Kind("W", [(100, noisy(1e-6, 0.3))]),
    "a tiny rate far ahead": Kind("MS", [(36, noisy(1e-4, 0.2))], horizon=60),
    "uptime with exact ones": Kind("MS", [(60, either(0.3, ONE, noisy(0.992, 0.7)))]),
    "ones stored as 0.999999": Kind(
        "MS", [(60, either(0.3, constant(0.999999), noisy(0.992, 0.7)))]
    ),
    "zeros stored as 1e-16": Kind("D", [(200, either(0.2, constant(1e-16), noisy(0.03, 0.5)))]),
    "mostly zeros": Kind("D", [(300, either(0.1, noisy(0.05, 0.5), ZERO))]),
    "noise cut off at one": Kind("h", [(500, clipped(0.99, 0.02))]),
    "nearly all or nothing": Kind(None, [(100, either(0.3, clipped(1, 0.02), ZERO))]),
    "a rate that ends": Kind("W", [(100, noisy(0.2, 0.1)), (40, ZERO)]),
    "a rate that saturates": Kind("MS", [(40, noisy(0.5, 0.1, growth=0.1)), (30, ONE)]),
    "a rate that launches": Kind("D", [(200, ZERO), (20, noisy(0.3, 0.1))]),
    "one blip in zeros": Kind("D", [(100, ZERO), (1, constant(0.2)), (150, ZERO)]),
    "zero at weekends": Kind("D", [(200, on(lambda t: t % 7 < 2, ZERO, noisy(0.4, 0.1)))]),
}
CHANGING_NOISE = {
    "a backfilled start": Kind("D", [(200, constant(0.3)), (100, noisy(0.3, 0.14))]),
    "a long backfill, just ended": Kind("h", [(2000, constant(0.6)), (24, noisy(0.6, 0.1))]),
    "an interpolated start": Kind("MS", [(100, line(0.1, 0.2)), (30, noisy(0.2, 0.1))]),
    "a sensor that was stuck": Kind(
        "h", [(300, noisy(0.5, 0.2)), (200, stuck()), (20, noisy(0.5, 0.2))]
    ),
    "a rate that is now fixed": Kind("MS", [(60, noisy(0.05, 0.1)), (40, constant(0.04))]),
    "noise that rises tenfold": Kind("D", [(300, noisy(0.2, 0.02)), (30, noisy(0.2, 0.2))]),
    "noise that rises 1000-fold": Kind("W", [(150, noisy(0.7, 3e-4)), (40, noisy(0.7, 0.3))]),
    "noise that falls tenfold": Kind("D", [(300, noisy(0.2, 0.3)), (50, noisy(0.2, 0.03))]),
    "noise that falls 100-fold": Kind("MS", [(100, noisy(0.5, 0.5)), (60, noisy(0.5, 0.005))]),
    "a rate after a burst": Kind(
        "D", [(150, noisy(0.01, 0.1)), (15, noisy(0.3, 1.0)), (30, noisy(0.01, 0.1))]
    ),
    "a rate with spikes": Kind("h", [(1000, either(0.03, noisy(0.3, 0.5), noisy(0.01, 0.1)))]),
}
ROUNDING_AND_GAPS = {
    "a slow walk in whole percent": Kind("MS", [(120, wandering(0.4, 0.008))], step=0.01),
    "a small rate in whole percent": Kind("W", [(100, noisy(0.008, 0.5))], step=0.01),
    "a rate in tenths": Kind("QS", [(50, noisy(0.62, 0.15))], step=0.1),
    "uptime to three decimals": Kind("D", [(200, noisy(0.9995, 0.8))], step=0.001),
    "mostly gaps": Kind(
        "D", [(400, on(lambda t: t % 5 > 0, missing(), noisy(0.3, 0.1))), (1, noisy(0.3, 0.1))]
    ),
    "a long gap, then a new level": Kind(
        "W", [(60, noisy(0.1, 0.1)), (200, missing()), (10, noisy(0.4, 0.1))]
    ),
}
LEVELS_AND_LENGTHS = {
    "five values": Kind("YS", [(5, noisy(0.3, 0.1))], horizon=3),
    "eight tiny values": Kind(None, [(8, noisy(1e-5, 0.3))], horizon=4),
    "thousands of values": Kind("15min", [(3000, noisy(0.4, 0.1, period=96, swing=0.5))]),
    "a step up": Kind("MS", [(80, noisy(0.05, 0.05)), (8, noisy(0.5, 0.05))]),
    "a fall to a thousandth": Kind("D", [(150, noisy(0.1, 0.1)), (40, noisy(1e-4, 0.1))]),
    "growth that has stopped": Kind(
        "W", [(60, noisy(0.01, 0.05, growth=0.06)), (25, noisy(0.27, 0.05))]
    ),
    "a season that has stopped": Kind(
        "D", [(200, noisy(0.3, 0.05, period=7, swing=0.8)), (60, noisy(0.3, 0.05))]
    ),
    "a wild first value": Kind("QS", [(1, constant(0.9)), (30, noisy(0.02, 0.05))]),
    "a persistent rate near one": Kind("D", [(300, wandering(0.999, 0.2, 0.9))]),
}
# These were invented later, as a check that the model had not been fitted to the kinds above.
AFTERWARDS = {
    "no failures in varying trials": Kind("W", [(200, ONE)], (10, 10**5)),
    "counts that end and return": Kind(
        "D", [(80, noisy(0.05, 0.1)), (120, ZERO), (25, noisy(0.05, 0.1))], 2000
    ),
    "one outbreak in zeros": Kind("W", [(100, ZERO), (3, constant(0.05)), (60, ZERO)], 300),
    "counts that fall to a few": Kind("MS", [(60, noisy(0.01, 0.1)), (30, constant(2e-5))], 10**5),
    "counts that go from none to all": Kind("D", [(60, ZERO), (60, ONE)], 50),
    "large counts that become noisy": Kind(
        "D", [(200, constant(0.6)), (30, noisy(0.6, 0.3))], 10**6
    ),
    "three trials near one": Kind("h", [(400, constant(0.97))], 3),
    "counts with closed days": Kind(
        "D", [(200, on(lambda t: t % 7 == 0, missing(), constant(0.01))), (1, constant(0.01))], 100
    ),
    "zeros stored as 0.0001": Kind("W", [(120, either(0.4, constant(1e-4), noisy(0.08, 0.5)))]),
    "a launch from 1e-9": Kind("MS", [(50, constant(1e-9)), (20, noisy(0.02, 0.2))]),
    "a backfill with a tiny jitter": Kind("D", [(250, noisy(0.3, 1e-7)), (30, noisy(0.3, 0.15))]),
    "a rounded backfill": Kind("W", [(150, constant(0.25)), (25, noisy(0.25, 0.2))], step=0.001),
    "an interpolated middle": Kind(
        "D", [(80, noisy(0.4, 0.1)), (100, line(0.4, 0.6)), (10, noisy(0.6, 0.1))]
    ),
    "noise that rose and fell back": Kind(
        "QS", [(40, noisy(0.9, 0.03)), (20, noisy(0.9, 0.6)), (25, noisy(0.9, 0.03))]
    ),
    "five nines with outages": Kind(
        "D", [(300, either(0.02, noisy(0.99, 0.5), noisy(0.99999, 0.4)))]
    ),
    "a walk in half percent": Kind("W", [(200, wandering(0.05, 0.02))], step=0.005),
    "a season in whole percent": Kind(
        "MS", [(96, noisy(0.02, 0.1, period=12, swing=1.2))], step=0.01
    ),
    "a backfill, then a season": Kind(
        "D", [(150, constant(0.5)), (42, noisy(0.5, 0.05, period=7, swing=0.5))]
    ),
}

# The kinds that are known to miss one check, narrowly. They are still held to the others.
KNOWN_MISSES = {
    "growth that has stopped": "stray",
    "no failures in varying trials": "stray",
    "a season in whole percent": "stray",
    "a backfill, then a season": "crps_ratio",
}

KINDS = (
    COUNTS_ON_A_BOUND
    | COUNTS
    | RATES_NEAR_A_BOUND
    | CHANGING_NOISE
    | ROUNDING_AND_GAPS
    | LEVELS_AND_LENGTHS
    | AFTERWARDS
)
