"""Priors given by their parameters."""

from collections.abc import Iterable
from dataclasses import asdict

from icc_bayes.core.arguments import Scale, finite_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import checked_scale, positive_number, texts
from icc_bayes.distributions.densities import Beta, LogitNormal, label_of
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Provenance
from icc_bayes.model.quantities import ICC_SCALES

_LOGIT_LIMIT = 30


def beta(a: float, b: float, *, scale: Scale = "observed", adjusted_for: Iterable[str] = ()) -> Prior:
    """A beta prior, whose mean is ``a / (a + b)``.

    Parameters
    ----------
    a, b : float
        The two shapes, above 0.
    scale : {"observed", "latent", "rank", "k", "cac", "decay", "iac"}
        The first three are an ICC's; the rest name another quantity. With "k", the beta is that of k²/(1 + k²), so k
        itself may pass 1.
    adjusted_for : list of str
        The covariates that this ICC is adjusted for.

    Examples
    --------
    >>> round(beta(1, 9).quantile(0.5), 4)
    0.0741
    """
    a, b = positive_number("The beta's shape a", a), positive_number("The beta's shape b", b)
    return _stated(Beta(a, b), "beta", scale, adjusted_for)


def logit_normal(mean: float, sd: float, *, scale: Scale = "observed", adjusted_for: Iterable[str] = ()) -> Prior:
    """A prior under which ``log(icc / (1 - icc))`` is normal.

    Parameters
    ----------
    mean, sd : float
        Of the logit, not of the ICC: a median ICC of 0.05 is a mean of -2.94. For k, they are those of log k².
    scale, adjusted_for
        As in `beta`.

    Examples
    --------
    >>> round(logit_normal(-3, 0.8).quantile(0.5), 4)
    0.0474
    """
    mean, sd = finite_number("The logit's mean", mean), positive_number("The logit's sd", sd)
    if abs(mean) > _LOGIT_LIMIT:
        raise DataError(f"A mean logit of {mean:g} is an ICC of {int(mean > 0)}. For a median ICC of 0.05, give -2.94.")
    caution = Note(
        Code.LOGIT_MEAN,
        f"The mean {mean:g} is that of the logit, so the median ICC is above 0.5. An ICC of 0.05 is logit -2.94.",
    )
    notes = (caution,) if 0 < mean < 1 and scale in ICC_SCALES else ()
    return _stated(LogitNormal(mean, sd), "logit_normal", scale, adjusted_for, notes)


def _stated(
    distribution: Beta | LogitNormal,
    function: str,
    scale: Scale,
    adjusted_for: Iterable[str],
    notes: tuple[Note, ...] = (),
) -> Prior:
    label = label_of(distribution, scale)
    return Prior(
        distribution,
        label=label,
        source="stated parameters",
        scale=checked_scale(scale),
        adjusted_for=texts("adjusted_for", adjusted_for),
        notes=notes,
        settings={"function": function, **asdict(distribution)},
        provenance=Provenance(for_protocol=f"a {label} prior"),
    )
