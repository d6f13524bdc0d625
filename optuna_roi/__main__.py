"""``python -m optuna_roi`` is the command ``optuna-roi``."""

import sys

from optuna_roi.command.arguments import main

if __name__ == "__main__":
    sys.exit(main())
