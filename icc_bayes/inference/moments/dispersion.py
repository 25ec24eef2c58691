"""How much more counts vary within clusters than Poisson counts would."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.sample import Sample

_MATTERS, _ALPHA = 1.1, 0.01


@dataclass(frozen=True)
class Dispersion:
    """About its cluster's true rate, a count of mean m has the variance m + excess·m², averaged over the clusters.

    The excess is a moment estimate, from the squares about each cluster's own total shared out by expectation. It is
    0 where the data cannot show one: with a row for each cluster, or with counts of 0 and 1 alone.
    """

    excess: float
    of_clusters: np.ndarray  # per distinct cluster: d, the variance of its total over the Poisson one
    influence: np.ndarray  # per distinct cluster: how far it moves the excess
    typical: float  # d, averaged over the events
    df: float  # within clusters
    is_clear: bool  # beyond chance

    @classmethod
    def of(cls, sample: Sample, means: np.ndarray | None = None) -> "Dispersion":
        """``means`` are the rows' expected counts; by default, from their exposures alone."""
        m = sample.expected if means is None else means
        assert m is not None
        total, spread, counts, events = sample.segments.total, sample.segments.spread, sample.counts, sample.totals
        expected = total(m)
        share = m / spread(expected)
        concentration = total(share**2)
        beyond_poisson = total((sample.y - share * spread(events)) ** 2) - events * (1 - concentration)
        per_unit = total(m**2 * (1 - 2 * share + spread(concentration)))
        size = total(m**2) / expected  # the mean count, weighted by itself
        weight = 1 / (size + np.average(size, weights=counts * expected))
        df, scale = float(counts @ (sample.sizes - 1)), counts @ (weight * per_unit)
        excess = counts @ (weight * beyond_poisson) / scale if df and scale > 0 and sample.y.max() > 1 else 0.0
        if excess <= 0:
            return cls(0.0, np.ones(len(counts)), np.zeros(len(counts)), 1.0, df, False)
        # Given its total, a cluster of Poisson counts is multinomial, whose sum of squares has this variance.
        cubes = total(share**3)
        pairs, singles = concentration - 2 * cubes + concentration**2, cubes - concentration**2
        by_chance = counts @ (weight**2 * (2 * events * (events - 1) * pairs + 4 * events * singles))
        of_clusters = 1 + excess * size
        return cls(
            excess=float(excess),
            of_clusters=of_clusters,
            influence=weight * (beyond_poisson - excess * per_unit) / scale,
            typical=float(np.average(of_clusters, weights=counts * expected)),
            df=df,
            is_clear=bool(excess * scale > -ndtri(_ALPHA) * np.sqrt(by_chance)),
        )

    def notes(self) -> list[Note]:
        """For a method that takes counts as Poisson."""
        if not self.is_clear or self.typical < _MATTERS:
            return []
        return [
            Note(
                Code.OVERDISPERSED,
                f"The counts are overdispersed: within clusters they vary {self.typical:.1f} times as much as Poisson "
                "counts. A method that assumes Poisson mistakes that for clustering. The robust and negative binomial "
                "methods allow for it.",
                dispersion=self.typical,
            )
        ]
