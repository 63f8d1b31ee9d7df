"""SwitchingBeta on US unemployment, beside NUTS on the posterior with the regimes summed out."""

import json
import subprocess
import tempfile
from dataclasses import astuple
from pathlib import Path

import numpy as np

import betacast as bc
import nuts
from betacast.inference.draws import summarise
from betacast.priors import LogNormal, Normal
from harness import Peer, measure

DRIVER = nuts.DRIVER.with_name("switching_beta_nuts.py")
MODEL = bc.SwitchingBeta(centre=-2.75, shift=Normal(0, 0.13), precision=LogNormal(9.9, 1.5))
# The peer is started near the mode, so that it need not search for it.
START = {
    "shift": [-0.005, 0.03],
    "ar": 0.98,
    "precision": [25_000.0, 20_000.0],
    "stay": [0.95, 0.9],
}


def by_numpyro(python, y):
    if nuts.lack(python, "NumPyro"):
        return Peer.absent("NumPyro")
    task = {"y": y.tolist(), "centre": MODEL.centre, "shift_sd": MODEL.shift.sd, "start": START}
    task |= {"precision": astuple(MODEL.precision), "stay": astuple(MODEL.stay)}
    task |= {"chains": 2, "warmup": 500, "draws": 1000}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "draws.npz")
        subprocess.run([python, DRIVER, path], input=json.dumps(task), text=True, check=True)
        with np.load(path) as file:
            found = dict(file)
    scalars = {"ar[0]": found["ar"]}
    for k in range(2):
        scalars |= {f"{name}[{k}]": found[name][..., k] for name in ("intercept", "precision")}
        scalars[f"transition[{k}, {k}]"] = found["stay"][..., k]
    expected = MODEL.fit(y, seed=1).summary().loc[list(scalars)]
    return Peer.checked("NumPyro", summarise(scalars), float(found["seconds"]), expected)


def rows(setting):
    y = bc.datasets.load("us_unemployment_monthly").loc["1970":"2019"]
    peer = by_numpyro(setting.peers_python, y)
    yield measure("SwitchingBeta(2, 1), US monthly, T = 600", MODEL, y, peer=peer)
