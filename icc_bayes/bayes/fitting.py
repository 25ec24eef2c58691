"""From checked data to a `Posterior`, by either engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from icc_bayes import limits
from icc_bayes.arguments import Rng, one_of, probability, seed_from, whole_number
from icc_bayes.bayes.cautions import prior_notes, sample_doubts, weak_data_notes
from icc_bayes.bayes.fitted import FittedModel
from icc_bayes.bayes.model_prior import checked_prior, logit_density
from icc_bayes.bayes.predictive import observed_spread, predicted_spread
from icc_bayes.bayes.quadrature import integrate
from icc_bayes.bayes.result import GroupPosterior, Posterior
from icc_bayes.bayes.review import Review
from icc_bayes.bayes.robust import DEFAULT_PRIOR
from icc_bayes.bayes.specification import Specification
from icc_bayes.data import ClusteredData, DataRequest, prepare_as
from icc_bayes.data.summary import OVERALL, DataSummary, summarise
from icc_bayes.errors import DataError, warn_of
from icc_bayes.estimators.checks import checked_sample
from icc_bayes.estimators.machine import many_small_arrays
from icc_bayes.estimators.sample import Sample, arm_term
from icc_bayes.priors import Prior

METHODS = ("bayes", "robust")
ENGINES = ("pymc", "quadrature")


@dataclass(frozen=True)
class BayesOptions:
    prior: Prior
    is_default_prior: bool
    engine: str
    draws: int
    chains: int

    @classmethod
    def checked(
        cls, prior: Prior | None = None, engine: str = "pymc", draws: int = 1000, chains: int = 4
    ) -> "BayesOptions":
        chains = whole_number("`chains`", chains, 2, 100)
        draws = whole_number(f"With {chains} chains, `draws`", draws, 10, limits.DRAWS // chains)
        return cls(checked_prior(prior), prior is None, one_of("`engine`", engine, ENGINES), draws, chains)

    @property
    def given_prior(self) -> Prior | None:
        return None if self.is_default_prior else self.prior

    def settings(self, method: str = "bayes") -> dict[str, Any]:
        """The keywords that matter to this method."""
        prior = {} if self.is_default_prior else {"prior": self.prior}
        if method == "robust":
            return prior | {"method": method}
        return prior | {"engine": self.engine, "draws": self.draws, "chains": self.chains}


def posterior(
    data: Any,
    *,
    outcome: str | None = None,
    cluster: str | Sequence[str] | None = None,
    trials: str | None = None,
    arm: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    event: object = None,
    nested: bool = False,
    outcome_type: str | None = None,
    method: str = "bayes",
    by_arm: bool = False,
    prior: Prior | None = None,
    engine: str = "pymc",
    draws: int = 1000,
    chains: int = 4,
    level: float = 0.95,
    rng: Rng = None,
) -> Posterior:
    """The posterior of the ICC under a random-intercept logistic or normal model, or by the robust method.

    Parameters
    ----------
    data, outcome, cluster, trials, arm, covariates, categorical, event, nested, outcome_type
        As for `compare`. The model adjusts for the arm and the covariates.
    method : {"bayes", "robust"}
        ``bayes`` assumes normal cluster effects, and gives a binary outcome's ICC on both scales. ``robust`` does not,
        and is the one to plan a trial with. It gives the observed scale alone, as 4,000 evenly spaced quantiles that
        are the same whatever the ``engine``, ``draws``, ``chains`` and ``rng``.
    by_arm : bool
        Fit each arm on its own, with its own ICC, variance and coefficients.
    prior : Prior, optional
        For the ICC; by default Beta(0.5, 1), on the method's own scale: for ``bayes`` and a binary outcome, the latent
        one. A prior on the other scale is carried over at the prevalence of the data, or of each arm.
    engine : {"pymc", "quadrature"}
        MCMC by nutpie, or numerical integration of the same model, which is far quicker.
    draws, chains : int
        Draws per chain, and chains. Quadrature returns their product.

    Examples
    --------
    >>> from icc_bayes import load_example
    >>> fit = posterior(load_example("galton-heights"), engine="quadrature", rng=1)
    >>> round(float(np.median(fit.draws())), 2)
    0.33
    """
    options, level, seed = (
        BayesOptions.checked(prior, engine, draws, chains),
        probability("`level`", level),
        seed_from(rng),
    )
    one_of("`method`", method, METHODS)
    request = DataRequest(
        outcome=outcome,
        cluster=cluster,
        trials=trials,
        arm=arm,
        covariates=covariates,
        categorical=categorical,
        event=event,
        nested=nested,
        outcome_type=outcome_type,
    )
    checked = prepare_as(request, data)
    samples = group_samples(checked, by_arm)
    parts = [
        fit_group(method, Review(checked, group, sample, options.given_prior), options, seed)
        for group, sample in samples.items()
    ]
    warn_of(note for part in parts for note in part.labelled_notes)
    return assemble(method, parts, summarise(checked, data), options, level, seed, checked.notes, checked.settings)


def group_samples(data: ClusteredData, by_arm: bool) -> dict[str, Sample]:
    """All the data adjusted for arm and covariates, or each arm adjusted for the covariates."""
    if not by_arm:
        return {OVERALL: checked_sample(data, (*arm_term(data), *data.covariates))}
    if data.arm_name is None:
        raise DataError("`by_arm` needs `arm`: name the column that holds each cluster's arm.")
    samples = {}
    for index, label in enumerate(data.arm_labels):
        one_arm = data.only_arm(index)
        try:
            samples[label] = checked_sample(one_arm, one_arm.covariates)
        except DataError as error:
            raise DataError(f"Arm {label!r} has no ICC of its own, so leave out `by_arm`. {error}") from error
    return samples


@many_small_arrays()
def fit_group(method: str, review: Review, options: BayesOptions, seed: int) -> GroupPosterior:
    return _robust(review) if method == "robust" else _model(review, options, seed)


def _robust(review: Review) -> GroupPosterior:
    sample, likelihood = review.sample, review.likelihood
    # Each group has a fixed order of its own, so that draws pair up independently between arms.
    draws = np.random.default_rng(review.group_index).permutation(review.draws)
    notes = [*sample_doubts(sample), *weak_data_notes(draws), *review.influence_notes]
    if prior := review.given_prior:
        observed, scale = likelihood.draws(DEFAULT_PRIOR)[2::4], sample.family.scale_of(prior)
        alone = {scale: observed if scale == "observed" else sample.family.from_observed(observed, sample.mean)}
        notes += prior_notes(prior, sample, review.data.arm_name, alone)
    return GroupPosterior(
        group=review.group,
        icc={"observed": draws[None]},
        adjusted_for=sample.adjusted_for,
        prevalence=sample.family.prevalence(sample),
        diagnostics={"kappa": likelihood.kappa_at_estimate, "phi": likelihood.phi},
        spread=observed_spread(sample),
        predicted_spread=np.empty(0),
        notes=tuple(notes),
    )


def _model(review: Review, options: BayesOptions, seed: int) -> GroupPosterior:
    sample, rng = review.sample, np.random.default_rng([seed, review.group_index])
    specification, family = Specification(review.data, review.group, sample, options.prior), sample.family
    falls_back = options.engine == "pymc" and family.defeats_mcmc(sample)
    if options.engine == "pymc" and not falls_back:
        from icc_bayes.bayes.sampling import sample_posterior

        fit = sample_posterior(specification, options.draws, options.chains, rng)
    else:
        fit = integrate(sample, logit_density(options.prior, sample), options.draws * options.chains, rng)
    icc = {scale: draws.reshape(fit.chains, -1) for scale, draws in family.icc_by_scale(sample, fit).items()}
    notes = [*sample_doubts(sample), *fit.doubts, *weak_data_notes(icc["observed"]), *review.model_notes]
    notes += family.model_doubts(sample, icc["observed"])
    if falls_back:
        notes.append("Members of a cluster hardly differ, which MCMC cannot handle, so quadrature was used.")
    if prior := options.given_prior:
        alone = integrate(sample, logit_density(checked_prior(None), sample), 1000, rng)
        notes += prior_notes(prior, sample, review.data.arm_name, family.icc_by_scale(sample, alone))
    return GroupPosterior(
        group=review.group,
        icc=icc,
        adjusted_for=sample.adjusted_for,
        prevalence=sample.family.prevalence(sample),
        diagnostics=fit.diagnostics,
        spread=observed_spread(sample),
        predicted_spread=predicted_spread(sample, fit, rng),
        notes=tuple(notes),
        fit=FittedModel(specification, fit, (seed, review.group_index)),
        cluster_scores=review.cluster_scores,
    )


def assemble(
    method: str,
    parts: Sequence[GroupPosterior],
    data: DataSummary,
    options: BayesOptions,
    level: float,
    seed: int,
    data_notes: Sequence[str],
    data_settings: dict[str, Any],
) -> Posterior:
    is_robust = method == "robust"
    return Posterior(
        parts=tuple(parts),
        data=data,
        prior=DEFAULT_PRIOR if is_robust and options.is_default_prior else options.prior,
        engine="quadrature" if is_robust else options.engine,
        level=level,
        notes=tuple(dict.fromkeys([*data_notes, *(note for part in parts for note in part.labelled_notes)])),
        settings=data_settings | {"by_arm": parts[0].group != OVERALL, "level": level} | options.settings(method),
        seed=seed,
        method=method,
    )
