"""The NUTS peers of `shared/peers/nuts_peers.py`, each run in the interpreter that has it."""

import json
import subprocess
import sys

# The peers' script times sampling alone, compilation left out. Its clock is made to count CPU
# seconds, as betacast's does, so that a busy machine is not held against a peer. It is held to one
# core, because XLA's idle workers otherwise spin and nearly double NumPyro's time.
_RUNNER = """
import os, runpy, sys, time
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
time.perf_counter = time.process_time
sys.argv = sys.argv[1:]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def speed(shared, peers_python, name):
    """A peer's smallest bulk ESS per CPU second, or None if it cannot be run."""
    if peers_python is None:
        return None
    command = [peers_python, "-c", _RUNNER, shared / "peers" / "nuts_peers.py", name]
    try:
        run = subprocess.run(command, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"{name} did not run: {getattr(error, 'stderr', error)}", file=sys.stderr)
        return None
    return json.loads(run.stdout.splitlines()[-1])["ess_per_second"]


def fastest(shared, peers_python, peers):
    """The `peer` and `peer_speed` of a benchmark row, from a mapping of labels to functions."""
    speeds = {label: speed(shared, peers_python, name) for label, name in peers.items()}
    speeds = {label: found for label, found in speeds.items() if found is not None}
    if not speeds:
        return {}
    best = max(speeds, key=speeds.get)
    others = "".join(f" ({label}: {speeds[label]:.3g})" for label in speeds if label != best)
    return {"peer": best + others, "peer_speed": speeds[best]}
