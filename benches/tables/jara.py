"""Jara, Nieto-Barajas and Quintana (2013). Their simulation study is `jara_study.py`."""

import pandas as pd

import betacast as bc
from betacast.priors import Gamma, Normal, Uniform
from support.printed import JARA_TABLE_1
from tables import RUN, beside, series

AUTHORS = "Jara et al."
FLAT = dict.fromkeys(("a", "b", "lam"), Uniform(0, 1000))


def chile(options):
    return series(options, "chile_unemployment_yearly").loc[1980:2010] / 100


def table_1(options):
    """table 1, the beta process on Chilean unemployment

    The series is a later vintage than the paper's, so the two can only be close.
    """
    y, rows = chile(options), []
    for order, printed in JARA_TABLE_1.items():
        summary = bc.BetaProcess(order, **FLAT).fit(y, **RUN).summary()
        row = {"q": order}
        for name, mean, sd in zip(("a", "b", "lam", "w"), *printed, strict=True):
            digits = 3 if name == "w" else 1
            row[name] = beside(summary.loc[name, "mean"], mean, digits)
            row[f"sd of {name}"] = beside(summary.loc[name, "sd"], sd, digits)
        rows.append(row)
    return pd.DataFrame(rows)


def table_2(options):
    """table 2, goodness of fit

    It is for proportions: percent would lower LPML by n ln 100. The vintage differs, and the paper
    does not say where its DIC plugs in. Its tau of 0.1 is read as a precision.
    """
    wide, narrow = Normal(0, 10), Normal(0, 0.1**-0.5)
    logit = bc.LogitAR(1, beta=wide, initial=wide, noise_precision=Gamma(2.01, 1.01))
    latent = bc.LatentBetaAR(
        1, beta=narrow, initial=narrow, noise_precision=Gamma(2, 0.5), precision=Gamma(1, 0.007)
    )
    rows = []
    for name, model, lpml, dic in (
        ("BeP", bc.BetaProcess(6, **FLAT), 82.11, -171.79),
        ("logitAR", logit, 73.75, -150.68),
        ("BDM", latent, 85.45, -191.26),
    ):
        found = model.fit(chile(options), **RUN).criteria(elpd=False)
        rows.append((name, beside(found["lpml"], lpml, 1), beside(found["dic"], dic, 1)))
    return pd.DataFrame(rows, columns=["model", "LPML", "DIC"])


TABLES = [table_1, table_2]
