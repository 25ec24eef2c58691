"""The intraclass correlation of clustered data: estimate it, compare methods, and size the next trial."""

from icc_bayes.errors import DataError, IccWarning
from icc_bayes.saving import load
from icc_bayes.version import __version__

__all__ = ["DataError", "IccWarning", "__version__", "load"]
