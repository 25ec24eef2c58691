"""What `reliability` was asked for, checked as far as it can be without the table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.arguments import Rng, finite_number, one_of, probability, true_or_false, whole_number
from icc_bayes.core.errors import Clash, DataError
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.bayes.priors import checked_prior
from icc_bayes.model.quantities import OBSERVED
from icc_bayes.raters.forms import FORMS, WITHIN_RATER


@dataclass(frozen=True)
class ReliabilityRequest:
    """`reliability` describes each."""

    outcome: str | None = None
    subject: str | None = None
    rater: str | None = None
    raters: Sequence[str] | None = None
    form: str | None = None
    average: bool | float = False
    fixed_raters: bool = False
    method: str = "robust"
    compare: bool = False
    level: float = 0.95
    prior: Prior | None = None
    resamples: int = 2000
    draws: int = 1000
    chains: int = 4
    rng: Rng = None

    def __post_init__(self) -> None:
        true_or_false("fixed_raters", self.fixed_raters)
        true_or_false("compare", self.compare)
        if not isinstance(self.average, bool | np.bool_) and finite_number("average", self.average) < 1:
            raise DataError.about("average", f"must be True, False or a number of raters from 1; got {self.average:g}.")
        if self.form is not None:
            one_of("form", self.form, FORMS)
        probability("level", self.level)
        resamples = whole_number("resamples", self.resamples, 0, limits.RESAMPLES)
        sampler = BayesOptions.checked(draws=self.draws, chains=self.chains)
        for name, count in (("resamples", resamples), ("draws", sampler.draws), ("chains", sampler.chains)):
            object.__setattr__(self, name, count)  # as an int, though it was given as 1e3
        if self.raters is not None and (self.outcome is not None or self.rater is not None):
            raise Clash.naming(
                "<raters> is for a table with a column for each rater. <outcome> and <rater> are for one with a row "
                "for each rating. Give one or the other."
            )
        if self.prior is not None and checked_prior(self.prior).estimand != OBSERVED:
            raise DataError.about("prior", f"is for {self.prior.subject}. Give one for an ICC on the observed scale.")
        if self.prior is not None and self.form == WITHIN_RATER.name:
            raise Clash.naming("<prior> is for an ICC between raters, and <form> is 'within-rater'. Leave one out.")
