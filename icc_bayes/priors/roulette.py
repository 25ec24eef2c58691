"""A prior from chips placed in bins."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from icc_bayes.core.arguments import Scale, one_of
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.formatting import printable
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import checked_scale, number_array, stated_value, texts
from icc_bayes.distributions.densities import label_of
from icc_bayes.distributions.elicited import Elicitation, spread_topic
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Provenance
from icc_bayes.distributions.spread import ClusterOutcome
from icc_bayes.model.quantities import Estimand
from icc_bayes.priors.fitting import FAMILIES, implausible_notes, least_squares_fit, misfit_notes
from icc_bayes.priors.spreads import as_judgements, refuse_percentages

_WITHIN_BINS = np.array([0.1, 0.5, 0.9])


def from_roulette(
    edges: ArrayLike,
    chips: ArrayLike,
    *,
    family: str = "beta",
    scale: Scale = "observed",
    prevalence: float | None = None,
    sd: float | None = None,
    rate: float | None = None,
    share: float = 0.8,
    cluster_size: float | None = None,
    expert: str = "",
    reasons: str = "",
    adjusted_for: Iterable[str] = (),
) -> Prior:
    """The prior that comes closest to an expert's chips, by least squares on the share of them below each edge.

    Parameters
    ----------
    edges : list of float
        The edges of the bins, rising. They are ICCs, unless the outcome is described. Then they are widths of the
        range that holds the middle ``share`` of the clusters, as in `from_spread`.
    chips : list of float
        The number in each bin, so one fewer than the edges. Each chip is an equal share of the expert's belief.
    family, scale, adjusted_for
        As in `from_quantiles`.
    prevalence, sd, rate, share, cluster_size, expert, reasons
        As in `from_spread`.

    Examples
    --------
    >>> prior = from_roulette([0, 0.02, 0.04, 0.06, 0.10, 0.20], [4, 7, 5, 3, 1])
    >>> round(prior.cdf(0.04), 2)
    0.55
    """
    family, scale, outcome = one_of("family", family, FAMILIES), checked_scale(scale), None
    if (prevalence, sd, rate, cluster_size) != (None, None, None, None):
        outcome = ClusterOutcome.checked(prevalence, rate, None, sd, share, cluster_size)
        if scale not in ("observed", outcome.estimand.prior_scale):
            raise DataError("Widths give the ICC on the observed scale, or a rate's k. Leave `scale` out.")
        scale = checked_scale(outcome.estimand.prior_scale)
    limits, counts = _checked_bins(edges, chips)
    if outcome:
        refuse_percentages(limits[-1], outcome)
    elif limits[-1] != 1:
        stated_value("The last of the `edges`", limits[-1], scale)
    stated, assumed = _cumulative(limits, counts)
    judgements, within_chance = as_judgements(stated, outcome) if outcome else (tuple(stated), [])
    estimand, (probabilities, values) = Estimand.of_prior(scale), np.transpose(judgements)
    fit = least_squares_fit(family, probabilities, estimand.to_unit(values))
    doubts = [*assumed, *within_chance, *misfit_notes(family, probabilities, values, fit.cdf(estimand.to_unit(values)))]
    doubts += [] if outcome else implausible_notes(fit, scale)
    warn_of(doubts)
    record = Elicitation(
        f"{spread_topic(outcome) if outcome else estimand.subject}, by the roulette method",
        printable(str(expert)),
        str(reasons),
        outcome,
        edges=tuple(limits.tolist()),
        chips=tuple(counts.tolist()),
    )
    settings = {"function": "from_roulette", "edges": record.edges, "chips": record.chips, "family": family}
    return Prior(
        fit,
        label=label_of(fit, scale),
        source=record.in_words,
        scale=scale,
        adjusted_for=texts("adjusted_for", adjusted_for),
        judgements=judgements,
        notes=tuple(doubts),
        settings=settings | (outcome.keywords if outcome else {}),
        provenance=Provenance(for_protocol=record.in_words),
        elicitation=record,
    )


def _checked_bins(edges: ArrayLike, chips: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    limits, counts = number_array("`edges`", edges), number_array("`chips`", chips)
    if not np.isfinite(counts).all() or (counts < 0).any():
        raise DataError(f"`chips` must each be 0 or more; got {counts.tolist()}.")
    if not counts.any():
        raise DataError("There are no chips in any bin. Give `chips`, with more where the value is more likely.")
    if limits.ndim != 1 or counts.shape != (limits.size - 1,):
        raise DataError(f"`edges` must have one more number than `chips`; got {limits.size} and {counts.size}.")
    if not np.isfinite(limits).all() or limits[0] < 0 or (np.diff(limits) <= 0).any():
        raise DataError(f"`edges` must be finite and rise from 0 or more; got {limits.tolist()}.")
    return limits, counts


def _cumulative(edges: np.ndarray, chips: np.ndarray) -> tuple[list[tuple[float, float]], list[Note]]:
    """The share of the chips below each edge that has some on both sides."""
    first, last = np.flatnonzero(chips)[[0, -1]]
    below = np.concatenate([[0], np.cumsum(chips)]) / chips.sum()
    if np.count_nonzero(chips) > 2:
        return [(float(below[at]), float(edges[at])) for at in range(first + 1, last + 1)], []
    values = np.interp(_WITHIN_BINS, below[first : last + 2], edges[first : last + 2])
    note = Note(
        Code.SHAPE_ASSUMED,
        "Chips in fewer than three bins do not fix a prior, so they were taken as spread evenly within their bins. "
        "Ask again with narrower bins.",
    )
    return list(zip(_WITHIN_BINS.tolist(), values.tolist(), strict=True)), [note]
