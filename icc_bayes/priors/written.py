"""A prior typed in place of a number, such as ``normal:0.3,0.1``."""

import re

from icc_bayes.core.errors import DataError

_FUNCTIONS = {"normal": "normal", "log-normal": "log_normal", "beta": "beta"}

ONE_OF_A_LIST = re.compile(rf"\s*(?:{'|'.join(_FUNCTIONS)}):[^,]*,[^,]*|[^,]+")
"""Finds each item of a list with commas, any of which may be such a prior."""


def written_prior(name: str, text: str) -> tuple[str, tuple[float, float]] | None:
    """The function of `icc_bayes.priors` that the text asks for, and its arguments. None if it asks for none.

    >>> written_prior("sd", "log-normal:0,0.2")
    ('log_normal', (0.0, 0.2))
    """
    family, _, parameters = text.partition(":")
    if family not in _FUNCTIONS:
        return None
    try:
        first, second = map(float, parameters.split(","))
    except ValueError:
        raise DataError.about(name, f"needs two numbers for its prior, as in {family}:0.3,0.1; got '{text}'.") from None
    return _FUNCTIONS[family], (first, second)
