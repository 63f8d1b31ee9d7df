"""Run the speed benchmarks beside their peers, and print the tables of docs/benchmarks.md."""

import argparse
import importlib
import multiprocessing
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from harness import markdown

FOLDER = Path(__file__).with_name("speed")


def figure(value):
    """Three significant digits, without an exponent."""
    return "" if value is None else f"{float(f'{value:.3g}'):,g}".replace("e+0", "e")


def run(name, shared, peers_python):
    module = importlib.import_module(f"speed.{name}")
    rows = list(module.rows(shared, peers_python)) if hasattr(module, "rows") else []
    return rows, list(module.lines(shared)) if hasattr(module, "lines") else []


def main():
    names = [module.name for module in pkgutil.iter_modules([str(FOLDER)])]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/ and peers/")
    parser.add_argument("--peers-python", default=sys.executable, help="a Python with the peers")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    options = parser.parse_args()

    table, notes = [], []
    for name in options.only:
        print(f"running {name}", file=sys.stderr, flush=True)
        # A process each, so that one benchmark's memory does not count against the next.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows, lines = pool.submit(run, name, options.shared, options.peers_python).result()
        notes += ["\n".join(lines)] if lines else []
        table += [
            {
                "Case": row.case,
                "CPU s": figure(row.seconds),
                "R-hat": f"{row.r_hat:.3f}",
                "Peak MB": "" if row.megabytes is None else f"{row.megabytes:,.0f}",
                "ESS / CPU s": figure(row.speed),
                "Peer": row.peer,
                "Its ESS / CPU s": figure(row.peer_speed),
                "Ratio": figure(row.peer_speed and row.speed / row.peer_speed),
            }
            for row in rows
        ]
    print(*([markdown(pd.DataFrame(table))] if table else []), *notes, sep="\n\n")


if __name__ == "__main__":
    main()
