"""Simulation-based calibration of every sampler at full size, as a table of rank tests."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import pandas as pd

from harness import markdown
from support import calibration

# isort: split
from cases import CALIBRATIONS

CASES = {case.name: case for case in CALIBRATIONS}


def run(name, replications):
    tests = calibration.run(CASES[name], replications)
    (quantity, test), smallest = tests.stack().idxmin(), tests.min(axis=None)
    adjusted = calibration.adjusted_p_value(tests)
    print(f"{name}: {adjusted:.3g}", file=sys.stderr, flush=True)
    return name, len(tests), f"{smallest:.2g} ({test} of `{quantity}`)", adjusted


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--only", default="", help="run the cases whose names start with this")
    options = parser.parse_args()
    names = [name for name in CASES if name.startswith(options.only)]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(run, names, repeat(options.replications)))
    table = pd.DataFrame(rows, columns=["Case", "Quantities", "Smallest p", "Adjusted p"])
    failed = table["Case"][table["Adjusted p"] <= calibration.FALSE_ALARM]
    print(markdown(table.round(3)))
    print(f"\n{len(table) - len(failed)} passed, {len(failed)} failed")
    sys.exit(f"failed: {', '.join(failed)}" if len(failed) else 0)


if __name__ == "__main__":
    main()
