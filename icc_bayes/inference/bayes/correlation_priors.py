"""The priors of several correlations, which are independent of each other."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import log_expit, logit

from icc_bayes.core.errors import DataError
from icc_bayes.data import ClusteredData
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.priors import PRIOR_LOGITS, PRIOR_STEP, logit_density, main_prior
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand
from icc_bayes.numerics.binned_density import LogDensity


def log_densities(priors: Mapping[str, Prior], sample: Sample, scale: str) -> list[LogDensity]:
    """Of the logits of the ICC, the persistence and the IAC. Only the ICC's prior is carried between scales."""
    names = ("decay" if sample.structure.decays else "cac", "iac")
    others = [logit_density(priors.get(name), sample, Estimand(name, scale)) for name in names]
    return [logit_density(main_prior(priors), sample, Estimand("icc", scale)), *others]


class TabulatedPrior:
    """A correlation's prior, with its mass in any bin, however sharp it is and however far out in a tail."""

    def __init__(self, log_density: LogDensity) -> None:
        self.log_density = log_density

    def log_mass(self, edges: np.ndarray) -> np.ndarray:
        """Between each two correlations along the last axis."""
        at = np.interp(logit(edges), *self._log_odds_below, left=-np.inf, right=np.inf).clip(-1e12, 1e12)
        low, high = at[..., :-1], at[..., 1:]
        # This is expit(high) - expit(low), in a form that keeps its digits.
        return log_expit(high) + log_expit(-low) + np.log(np.maximum(-np.expm1(low - high), 1e-300))

    @cached_property
    def _log_odds_below(self) -> tuple[np.ndarray, np.ndarray]:
        """Logits, and the log odds of lying below each."""
        density = np.maximum(self.log_density((PRIOR_LOGITS[1:] + PRIOR_LOGITS[:-1]) / 2), -1e9)
        # A prior that piles up at 0 or 1 has mass further out, in an exponential tail.
        first, last = density[[0, -1]] - np.log(np.maximum(density[[1, -2]] - density[[0, -1]], 1e-3 * PRIOR_STEP))
        masses = np.concatenate([[first], density, [last]])
        return PRIOR_LOGITS, np.logaddexp.accumulate(masses)[:-1] - np.logaddexp.accumulate(masses[::-1])[-2::-1]


def tabulated(priors: Mapping[str, Prior], sample: Sample, scale: str) -> list[TabulatedPrior]:
    return [TabulatedPrior(density) for density in log_densities(priors, sample, scale)]


def priors_that_apply(main: Prior | None, others: Sequence[Prior], data: ClusteredData) -> dict[str, Prior]:
    """By quantity, for the parameters beyond the ICC. One that is given outranks one that ``main`` brings."""
    if data.levels is None:
        return {}
    found: dict[str, Prior] = {prior.scale: prior for prior in others}
    wanted = data.levels.structure.other_parameters
    cell = data.levels.summary.cell_word
    for prior in others:
        if prior.cells and prior.cells[0] != cell:
            raise DataError(
                f"The prior for {prior.subject} is that of {prior.cells[0]}s, and these data have {cell}s. One never "
                "serves for the other: leave it out."
            )
    if main and main.joint and main.joint.cell == cell:
        found |= {name: main.margin(name) for name in wanted if name in main.joint.draws and name not in found}
    return {name: found[name] for name in wanted if name in found}
