"""The error and the warning that users can catch."""

import warnings
from collections.abc import Iterable


class DataError(ValueError):
    """Data, a file or a setting that cannot be used. The message names the cause and the remedy."""


class IccWarning(UserWarning):
    """A number was returned but is doubtful. The same text is in the result's ``notes``."""


def warn_of(doubts: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for doubt in doubts:
        warnings.warn(doubt, IccWarning, stacklevel=3)
