"""The result of `compare`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from icc_bayes.bayes import Posterior
from icc_bayes.comparison.covariates import CovariateEffects
from icc_bayes.comparison.findings import ARMS_DIFFER
from icc_bayes.comparison.own_model import own_model_row
from icc_bayes.comparison.printing import describe_comparison
from icc_bayes.comparison.row import Estimate, as_table
from icc_bayes.data.summary import OVERALL, DataSummary
from icc_bayes.errors import DataError
from icc_bayes.priors import Prior
from icc_bayes.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Every method's ICC on one data set. Printing it gives a summary; ``table`` has it all.

    Attributes
    ----------
    rows : tuple of Estimate
        The rows of ``table``; those with a BCa interval keep their ``bootstrap``.
    posteriors : tuple of Posterior
        Overall and by arm, each without and with the covariates.
    differences : DataFrame
        Between the arms' ICCs, unadjusted, by bootstrap and by the Bayesian model.
    covariate_effects : CovariateEffects or None
    """

    rows: tuple[Estimate, ...]
    data: DataSummary
    posteriors: tuple[Posterior, ...]
    differences: pd.DataFrame
    covariate_effects: CovariateEffects | None
    notes: tuple[str, ...]
    settings: dict[str, Any]
    seed: int
    versions: dict[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each group, method, scale and interval."""
        return as_table(self.rows)

    @property
    def recommended(self) -> Estimate | None:
        """The overall Bayesian ICC on the observed scale, adjusted for the arm alone: the one a design effect needs.

        None if the Bayesian method was left out or could not run.
        """
        fit = self._posterior(OVERALL)
        if fit is None:
            return None
        row = next(row for row in self.rows if (row.group, row.method, row.scale) == (OVERALL, "bayes", "observed"))
        settings = {key: value for key, value in fit.settings.items() if key != "by_arm"}
        settings |= {"method": "bayes", "scale": "observed"}
        return replace(row, posterior=fit, data=self.data, settings=settings, seed=self.seed)

    @property
    def design_effect(self) -> tuple[float, float, float] | None:
        """The design effect at the recommended ICC and at its two limits, for clusters sized like these."""
        if (best := self.recommended) is None:
            return None
        size = np.average(self.data.sizes, weights=self.data.sizes)  # equals (1 + cv²) times the mean size
        estimate, low, high = (float(1 + (size - 1) * icc) for icc in (best.estimate, best.low, best.high))
        return estimate, low, high

    def as_prior(self, group: str | None = None, scale: str = "observed") -> Prior:
        """The posterior behind the recommended ICC, or that of one arm, as the prior for a new trial."""
        group = OVERALL if group is None else str(group)
        if (fit := self._posterior(group)) is None:
            fitted = [label for label in self.data.groups if self._posterior(label)]
            remedy = f"It has one for: {', '.join(fitted)}." if fitted else "Run it again with the method 'bayes'."
            raise DataError(f"This comparison has no posterior for {group!r}. {remedy}")
        prior = fit.as_prior(group, scale)
        caution = [note for note in self.notes if note.startswith(ARMS_DIFFER) and group == OVERALL]
        return replace(prior, notes=(*prior.notes, *caution))

    def with_draws(
        self, draws: ArrayLike, *, name: str, scale: str, adjusted_for: tuple[str, ...] = (), group: str = OVERALL
    ) -> "Comparison":
        """A copy that also has your own model's ICC, in its table, plot and report.

        Parameters
        ----------
        draws : array, such as ``idata.posterior["icc"]``
            Given as (chain, draw), their convergence is checked too.
        name : str
            What to call the model.
        scale : {"observed", "latent"}
        """
        row, notes = own_model_row(self.rows, self.data, draws, name, scale, adjusted_for, group)
        rows = sorted([*self.rows, row], key=lambda each: self.data.groups.index(each.group))
        return replace(self, rows=tuple(rows), notes=(*self.notes, *notes))

    def describe(self) -> str:
        return describe_comparison(self)

    def plot(self, kind: str = "forest") -> "Figure":
        """Draw ``forest``, ``clusters``, ``density``, ``trace``, ``predictive``, ``bootstrap`` or ``models``."""
        from icc_bayes.report.plots import draw

        return draw(self, kind)

    @property
    def unadjusted_posteriors(self) -> list[Posterior]:
        """Those without covariates: overall, and by arm."""
        return [fit for fit in self.posteriors if "covariates" not in fit.settings]

    def _posterior(self, group: str) -> Posterior | None:
        return next((fit for fit in self.unadjusted_posteriors if group in fit.groups), None)
