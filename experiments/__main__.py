"""`python -m experiments` is the `wingfront` command."""

import sys

from experiments.cli.entry import main

if __name__ == "__main__":
    sys.exit(main())
