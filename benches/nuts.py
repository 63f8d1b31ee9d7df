"""The NUTS peers of `shared/peers/nuts_peers.py`, each run in the interpreter that has it."""

import json
import os
import subprocess
import sys

# The peers' script times sampling alone, compilation left out. Its clock is made to count CPU
# seconds, as betacast's does, so that a busy machine is not held against a peer.
_RUNNER = """
import runpy, sys, time
time.perf_counter = time.process_time
sys.argv = sys.argv[1:]
runpy.run_path(sys.argv[0], run_name="__main__")
"""

# Idle worker threads spin, which would be charged to the peer.
_ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
}


def speed(shared, peers_python, name):
    """A peer's smallest bulk ESS per CPU second, or None if it cannot be run."""
    if peers_python is None:
        return None
    command = [peers_python, "-c", _RUNNER, shared / "peers" / "nuts_peers.py", name]
    try:
        run = subprocess.run(
            command, env=os.environ | _ONE_THREAD, capture_output=True, text=True, check=True
        )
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
    label = max(speeds, key=speeds.get)
    return {"peer": label, "peer_speed": speeds[label]}
