"""`python -m betacast` is the `betacast` command."""

import sys

from betacast.cli import main

if __name__ == "__main__":
    sys.exit(main())
