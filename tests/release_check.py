"""Install a wheel, an sdist and the git repository, each in a clean environment outside the
checkout, and run the README's example: first with no extras, then with all of them."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
LIST_EXTRAS = """
from importlib.metadata import requires
print(*(line.partition(";")[0] for line in requires("betacast") if "extra" in line), sep="\\n")
"""
WITH_EXTRAS = """
import arviz, distributed, python_calamine
tree = bc.BetaProcess(2).fit(y.iloc[-30:], seed=1).to_datatree()
data = arviz.from_datatree(tree) if arviz.__version__ < "1" else tree
assert "lam" in arviz.summary(data).index and arviz.loo(data) is not None
arviz.plot_trace(data, var_names=["lam"])
"""


def run(*command, folder, check=True):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if check and done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done


def check(requirement):
    with tempfile.TemporaryDirectory() as folder:
        run(sys.executable, "-m", "venv", "env", folder=folder)
        python, command = (Path(folder, "env", "bin", name) for name in ("python", "betacast"))
        run(python, "-m", "pip", "install", requirement, folder=folder)
        run(command, "forecast", "dataset:us_unemployment", "--horizon", "4", folder=folder)
        # The example ends with a plot, which is the one line that needs an extra.
        bare = run(python, "-I", "-c", EXAMPLE, folder=folder, check=False)
        if "lo_80" not in bare.stdout or "pip install matplotlib" not in bare.stderr:
            sys.exit(f"without extras, the example gave:\n{bare.stdout}{bare.stderr}")
        extras = run(python, "-I", "-c", LIST_EXTRAS, folder=folder).stdout.splitlines()
        run(python, "-m", "pip", "install", *extras, "arviz", folder=folder)
        run(python, "-I", "-c", EXAMPLE + WITH_EXTRAS, folder=folder)
    print(f"ok: {requirement}", flush=True)


def main():
    with tempfile.TemporaryDirectory() as dist:
        maturin = (sys.executable, "-m", "maturin")
        run(*maturin, "build", "--release", "--out", dist, folder=ROOT)
        run(*maturin, "sdist", "--out", dist, folder=ROOT)
        for requirement in (*sorted(Path(dist).iterdir()), f"git+{ROOT.as_uri()}"):
            check(requirement)


if __name__ == "__main__":
    main()
