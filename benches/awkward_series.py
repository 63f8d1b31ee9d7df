"""The whole battery of awkward series, by every route to a forecast, as a table of the worst."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from harness import markdown

# isort: split
from battery import checks
from battery.kinds import KINDS


def verdict(job):
    route, name, seeds = job
    found = checks.judged(KINDS[name], route, range(seeds))
    return {"route": route, "kind": name, **found._asdict(), "passes": found.passes}


def suits_shares(kind):
    """Shares take no trials, and run six filters, which is slow on a long series."""
    return kind.trials is None and sum(length for length, _ in kind.stretches) <= 200


def summary(route, rows):
    return {
        "Route": route,
        "Kinds": len(rows),
        "Passed": rows["passes"].sum(),
        "Median coverage": f"{rows['coverage'].median():.0%}",
        "Least": f"{rows['coverage'].min():.0%}",
        "Median CRPS ratio": f"{rows['crps_ratio'].median():.2f}",
        "Greatest": f"{rows['crps_ratio'].max():.2f}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--routes", nargs="+", choices=checks.ROUTES, default=list(checks.ROUTES))
    parser.add_argument("--only", default="", help="run the kinds whose names hold this")
    options = parser.parse_args()
    jobs = [
        (route, name, options.seeds)
        for route in options.routes
        for name, kind in KINDS.items()
        if options.only in name and (route != "shares" or suits_shares(kind))
    ]
    if not jobs:
        parser.error("no kind matches")
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(pool.map(verdict, jobs))
    print(markdown(pd.DataFrame(summary(*each) for each in rows.groupby("route", sort=False))))
    failed = rows[~rows["passes"]].drop(columns="passes")
    sys.exit(f"\nFailed:\n{failed.round(2).to_string(index=False)}" if len(failed) else 0)


if __name__ == "__main__":
    main()
