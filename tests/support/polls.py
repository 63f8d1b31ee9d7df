"""Simulated polls, whose rate and leans are known."""

import numpy as np
import pandas as pd
from scipy import special


def polls(rng, rows, days, sources, rate=0.4, lean=0.1, noise=0.03, sizes=(400, 3000)):
    """A row for each poll. The leans, which are on the logit, are in `attrs`."""
    day = np.sort(rng.integers(days, size=rows))
    walk = special.logit(rate) + rng.normal(0, 0.01, days).cumsum()
    leans = pd.Series(rng.normal(0, lean, sources), [f"firm {i}" for i in range(sources)])
    table = pd.DataFrame(
        {
            "rate": special.expit(walk[day]),
            "firm": rng.choice(leans.index, rows),
            "n": rng.integers(*sizes, rows),
        },
        pd.DatetimeIndex(pd.Timestamp("2024") + pd.to_timedelta(day, "D"), name="date"),
    )
    table.attrs["leans"] = leans.to_dict()
    return table.assign(y=reading(rng, table, leans[table["firm"]].to_numpy(), noise))


def reading(rng, rows, leans, noise=0.03, **_):
    """What polls with these leans find. One whose size is unknown asked a thousand people."""
    logits = special.logit(rows["rate"].to_numpy()) + leans + rng.normal(0, noise, len(rows))
    sizes = rows["n"].fillna(1000).to_numpy(int)
    return rng.binomial(sizes, special.expit(logits)) / sizes


def described(rows):
    sizes = {"sample_size": rows["n"]} if rows["n"].notna().any() else {}
    return sizes | {"source": rows["firm"]}
