"""Repeat the simulation studies behind tables 2 and 3 of Casarin, Dalla Valle and Leisen.

The defaults are the paper's sizes, but for table 3's replications: it shows a single series.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import betacast as bc
from harness import markdown

COEFFICIENTS = [
    (0.32, 0.5),
    (0.32, 0.5, 0.1),
    (0.32, 0.5, 0.1, 0.03),
    (0.32, 0.4, 0.1, 0.03, 0.1),
]
PRIORS = {"normal": bc.priors.TruncatedNormal(), "repulsive": bc.priors.RepulsiveNormal()}
LENGTHS = (100, 200, 300, 400, 500)
RUN = {"chains": 1, "thin": 1, "progress": False}


def estimation(prior, alpha, precision, replications, iterations):
    """One row of table 2: errors of the posterior mean, and the mixing of the chain."""
    model = bc.BetaAR(len(alpha) - 1, alpha=prior)
    warmup = iterations // 10
    errors, mixing = [], []
    for seed in range(replications):
        y = model.simulate(300, seed=seed, alpha=alpha, precision=precision)
        fit = model.fit(y, draws=iterations - warmup, warmup=warmup, seed=seed, **RUN)
        summary = fit.summary()
        errors.append(summary["mean"] - [*alpha, precision])
        p_value = fit.ks_diagnostic(batch=50)["p_value"].mean()
        mixing.append((fit.acceptance_rates["within_order"], summary["ess_bulk"].mean(), p_value))
    *of_alpha, of_precision = np.sqrt(np.mean(np.square(errors), axis=0))
    acceptance, ess, p_value = np.mean(mixing, axis=0)
    return {
        "RMSE of alpha": " ".join(f"{error:.3f}" for error in of_alpha),
        "RMSE of precision": f"{of_precision:.2f}",
        "acceptance": f"{acceptance:.2f}",
        "ESS": f"{ess:.0f}",
        "KS p-value": f"{p_value:.2f}",
    }


def table_2(replications, iterations):
    return pd.DataFrame(
        {"prior": name, "precision": precision, "order": len(alpha) - 1}
        | estimation(prior, alpha, precision, replications, iterations)
        for name, prior in PRIORS.items()
        for precision in (20, 100)
        for alpha in COEFFICIENTS
    )


def table_3(replications, iterations):
    """The posterior of the order as a BAR(3) series grows, averaged over the replications."""
    model = bc.BetaAR(range(1, 16), alpha=PRIORS["repulsive"])
    truth = {"alpha": (0.37, 0.4, 0.1, 0.03), "precision": 100}
    series = [model.simulate(max(LENGTHS), seed=seed, **truth) for seed in range(replications)]
    columns = {}
    for length in LENGTHS:
        fits = (model.fit(y[:length], draws=iterations, seed=1, **RUN) for y in series)
        shares = sum(fit.order_probabilities for fit in fits) / replications
        mean = shares @ shares.index
        sd = np.sqrt(shares @ (shares.index - mean) ** 2)
        moments = {"mode": shares.idxmax(), "mean": f"{mean:.2f}", "sd": f"{sd:.2f}"}
        columns[f"n = {length}"] = shares.map("{:.3f}".format).to_dict() | moments
    return pd.DataFrame(columns).rename_axis("order").reset_index()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=50, help="series per row of table 2")
    parser.add_argument("--iterations", type=int, default=10_000, help="per series of table 2")
    parser.add_argument("--order-replications", type=int, default=10, help="series of table 3")
    parser.add_argument("--order-iterations", type=int, default=100_000, help="per fit of table 3")
    sizes = parser.parse_args()
    # The tables report the mixing themselves.
    warnings.simplefilter("ignore", bc.ConvergenceWarning)
    print(
        "Table 2", markdown(table_2(sizes.replications, sizes.iterations)), sep="\n\n", flush=True
    )
    shares = table_3(sizes.order_replications, sizes.order_iterations)
    print("\nTable 3", markdown(shares), sep="\n\n")


if __name__ == "__main__":
    main()
