"""``python -m icc_bayes`` is ``icc-bayes``."""

import sys

from icc_bayes.cli import main

if __name__ == "__main__":
    sys.exit(main())
