"""Carrying a binary outcome's ICC between the latent and the observed scale."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from icc_bayes.core.errors import DataError
from icc_bayes.distributions.checks import plain, unit_array
from icc_bayes.model import logistic_scales

_RAREST = 1e-9


def latent_to_observed(icc: ArrayLike, prevalence: ArrayLike) -> Any:
    """The observed-scale ICC of a random-intercept logistic model: the one that a design effect needs.

    Parameters
    ----------
    icc : float or array
        The latent ICC, ``σ² / (σ² + π²/3)``, from 0 to 1.
    prevalence : float or array
        The share of people with the event.

    Examples
    --------
    >>> round(latent_to_observed(0.1402, prevalence=0.1), 3)
    0.05
    """
    return plain(logistic_scales.latent_to_observed(*_checked(icc, prevalence)))


def observed_to_latent(icc: ArrayLike, prevalence: ArrayLike) -> Any:
    """The inverse of `latent_to_observed`.

    Examples
    --------
    >>> round(observed_to_latent(0.05, prevalence=0.1), 4)
    0.1402
    """
    return plain(logistic_scales.observed_to_latent(*_checked(icc, prevalence)))


def _checked(icc: ArrayLike, prevalence: ArrayLike) -> tuple[np.ndarray, ...]:
    values, shares = unit_array("icc", icc), unit_array("prevalence", prevalence)
    if (np.minimum(shares, 1 - shares) < _RAREST).any():
        raise DataError(
            f"prevalence must be at least {_RAREST:g} from 0 and 1: an outcome that never varies has no ICC."
        )
    try:
        return np.broadcast_arrays(values, shares)
    except ValueError as error:
        raise DataError(
            f"icc has shape {values.shape} and prevalence {shares.shape}. Give one prevalence, or one for each ICC."
        ) from error
