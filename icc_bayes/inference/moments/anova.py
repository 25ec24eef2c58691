"""The ANOVA estimator, and ANCOVA for any number of covariates."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.inference.estimator import Fit, ratio, root
from icc_bayes.inference.moments.pairwise import ClosedForm, Variance, fleiss_cuzick_variance
from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.algebra import CrossProducts, sweep, trace_of_product

_FITS: WeakKeyDictionary[Sample, Fit] = WeakKeyDictionary()


class Ancova(ClosedForm):
    """Henderson's third method. The parameters of a fit are MSB, MSW, n0 and the two degrees of freedom."""

    @cached_property
    def full(self) -> Fit:
        """Many methods start from it, and with hundreds of coefficients it is slow, so it is kept with its sample."""
        if self.sample not in _FITS:
            _FITS[self.sample] = self.fit(self.sample.counts[None])
        return _FITS[self.sample]

    @property
    def degrees_of_freedom(self) -> tuple[float, float]:
        """The data's, between clusters and within them."""
        assert self.full.parameters is not None
        *_, df_between, df_within = self.full.parameters[0]
        return float(df_between), float(df_within)

    def fit(self, weights: np.ndarray) -> Fit:
        sample, p = self.sample, self.sample.n_coefficients
        clusters, people = weights.sum(axis=1), weights @ sample.sizes
        within = sample.within(weights)
        total = within + self._between[0](weights)
        with_clusters, without = sweep(within, p), sweep(total, p)
        df_between = clusters + with_clusters.rank - without.rank
        df_within = people - clusters - with_clusters.rank
        ss_total = without.residual[:, 0, 0]
        ss_total = np.where(ss_total > 1e-12 * total[:, p, p], ss_total, np.nan)  # else only rounding error is left
        ss_within = np.maximum(with_clusters.residual[:, 0, 0], 0)
        ms_between, ms_within = ratio(np.maximum(ss_total - ss_within, 0), df_between), ratio(ss_within, df_within)
        explained = trace_of_product(without.inverse, self._between[1](weights)[:, :p, :p])
        n0 = ratio(people - explained, df_between)
        icc = without_rounding_error(ratio(ms_between - ms_within, ms_between + (n0 - 1) * ms_within))
        return Fit(weights, icc, np.column_stack([ms_between, ms_within, n0, df_between, df_within]))

    @cached_property
    def _between(self) -> list[CrossProducts]:
        """Of the cluster means, weighted by size and by size squared."""
        return [CrossProducts.of_clusters(self.sample.means * self.sample.sizes**power) for power in (0.5, 1)]

    def variance(self, fit: Fit) -> Variance:
        """Equation 5 of Shoukri, Donner and El-Dali (2013), which assumes a normal outcome."""
        k, people = fit.weights.sum(axis=1), fit.weights @ self.sample.sizes
        return lambda icc: normal_theory_variance(icc, n0_of(fit), k, people)

    def smith_standard_error(self, fit: Fit) -> np.ndarray:
        """Smith's standard error for the unadjusted estimate, which allows for unequal clusters."""
        icc, n0 = fit.icc, n0_of(fit)
        k, people, squares, cubes = (fit.weights @ self.sample.sizes**power for power in range(4))
        imbalance = squares - 2 * cubes / people + squares**2 / people**2
        within = ratio((1 + icc * (n0 - 1)) ** 2, people - k)
        between = ratio((k - 1) * (1 - icc) * (1 + icc * (2 * n0 - 1)) + icc**2 * imbalance, (k - 1) ** 2)
        return root(2 * (1 - icc) ** 2 / n0**2 * (within + between))

    def obstacle(self, needs_variation_within: bool = True) -> str | None:
        """Why these data cannot separate the two variances, under any method that adjusts for the same terms."""
        assert self.full.parameters is not None
        ms_between, _, _, df_between, df_within = self.full.parameters[0]
        if df_between < 1:
            return (
                "There are too few clusters for the arms and cluster-level covariates: together they tell every "
                "cluster apart, so no variation between clusters is left. Adjust for fewer of them."
            )
        if not needs_variation_within:  # a rate's is known, as Poisson's
            return None
        if df_within < 1:
            return "The covariates use up all the variation within clusters. Adjust for fewer of them."
        if np.isnan(ms_between):
            return "The arm and covariates predict the outcome exactly, so no variation is left. Adjust for fewer."
        return None


class Anova(Ancova):
    """The unadjusted estimator on binary data, where it is a function of Fleiss-Cuzick's, and its variance follows."""

    def variance(self, fit: Fit) -> Variance:
        people, c = fit.weights @ self.sample.sizes, n0_of(fit) * (fit.weights.sum(axis=1) - 1)
        fleiss_cuzick = fleiss_cuzick_variance(self.sample, fit.weights)
        return lambda icc: ratio(fleiss_cuzick(icc) * (c * people) ** 2, (1 + c + icc * (people - 1 - c)) ** 4)


def n0_of(fit: Fit) -> np.ndarray:
    """The effective cluster size of an ANOVA or ANCOVA fit."""
    assert fit.parameters is not None
    return fit.parameters[:, 2]


def normal_theory_variance(icc: np.ndarray, n0: np.ndarray, clusters: np.ndarray, people: np.ndarray) -> np.ndarray:
    return ratio(2 * ((1 - icc) * (1 + (n0 - 1) * icc)) ** 2, n0**2 * (clusters - 1) * (1 - clusters / people))
