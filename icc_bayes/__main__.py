"""``python -m icc_bayes`` is ``icc-bayes``."""

import sys

from icc_bayes.cli import run

if __name__ == "__main__":
    sys.exit(run())
