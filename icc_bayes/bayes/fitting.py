"""From checked data to a `Posterior`, by either engine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from icc_bayes.arguments import Rng, one_of, probability, seed_from
from icc_bayes.bayes.cautions import (
    normal_model_doubts,
    prior_fields,
    prior_notes,
    robust_doubts,
    sample_doubts,
    weak_data_notes,
)
from icc_bayes.bayes.fitted import FittedModel
from icc_bayes.bayes.layered import model as layered_model
from icc_bayes.bayes.layered.priors import priors_that_apply
from icc_bayes.bayes.layered.review import LayeredReview
from icc_bayes.bayes.model_prior import logit_density
from icc_bayes.bayes.options import BayesOptions, Priors
from icc_bayes.bayes.predictive import observed_spread, predicted_spread
from icc_bayes.bayes.quadrature import integrate
from icc_bayes.bayes.result import GroupPosterior, Posterior
from icc_bayes.bayes.review import Review
from icc_bayes.bayes.robust import DRAWS
from icc_bayes.bayes.specification import Specification
from icc_bayes.data import ClusteredData, DataRequest, prepare_as
from icc_bayes.data.request import PeriodOrder
from icc_bayes.data.summary import OVERALL, DataSummary, summarise
from icc_bayes.errors import DataError, warn_of
from icc_bayes.estimators.checks import checked_sample
from icc_bayes.estimators.machine import many_small_arrays
from icc_bayes.estimators.sample import Sample, design_terms
from icc_bayes.family import families
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.progress import Progress, tracking

ALTERNATIVES = ("beta-binomial", "negative-binomial")  # to an outcome's usual model
METHODS = ("bayes", "robust", *ALTERNATIVES)


def posterior(
    data: Any,
    *,
    outcome: str | None = None,
    cluster: str | Sequence[str] | None = None,
    trials: str | None = None,
    exposure: str | None = None,
    arm: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    event: object = None,
    nested: bool = False,
    outcome_type: str | None = None,
    subcluster: str | None = None,
    period: str | None = None,
    person: str | None = None,
    structure: str | None = None,
    period_order: PeriodOrder = None,
    frequency: str | None = None,
    method: str = "bayes",
    by_arm: bool = False,
    prior: Priors = None,
    engine: str = "pymc",
    draws: int = 1000,
    chains: int = 4,
    level: float = 0.95,
    rng: Rng = None,
    progress: Progress = None,
) -> Posterior:
    """The posterior of the ICC, and for a count of k, under a random-intercept model or by the robust method.

    Parameters
    ----------
    data, outcome, cluster, trials, frequency, exposure, arm, covariates, categorical, event, nested, outcome_type
        As for `compare`. The model adjusts for the arm and the covariates.
    subcluster, period, period_order, person, structure
        As for `compare`, but ``structure`` is "nested-exchangeable" unless given. The draws are joint ones of all of
        its correlations. A count or an ordinal outcome then has the method ``robust`` alone.
    method : {"bayes", "robust", "beta-binomial", "negative-binomial"}
        ``bayes`` is the normal, logistic, Poisson or cumulative logit model, and assumes normal cluster effects.
        ``robust`` does not, and is the one to plan a trial with. It gives no latent scale, and its 4,000 evenly spaced
        quantiles are the same whatever the ``engine``, ``draws``, ``chains`` and ``rng``. The other two are for a
        binary outcome and a count, and need the engine "pymc".
    by_arm : bool
        Fit each arm on its own, with its own ICC, variance and coefficients.
    prior : Prior or list of Prior, optional
        For the ICC; by default Beta(0.5, 1), on the method's own scale: for ``bayes`` and a binary outcome, the latent
        one. A prior on the other scale is carried over at the prevalence of the data, or of each arm. For a count
        the default is on k²/(1 + k²), and a rate needs a prior made with ``scale="k"``. A list may add priors
        made with the ``scale`` "cac", "decay" or "iac", which are uniform by default.
    engine : {"pymc", "quadrature"}
        MCMC by nutpie, or numerical integration of the same model, which is far quicker. With periods or
        sub-clusters, that needs a continuous outcome, and gives the correlations alone.
    draws, chains : int
        Draws per chain, and chains. Quadrature returns their product.
    progress : bool or callable, optional
        As for `compare`.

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
        exposure=exposure,
        arm=arm,
        covariates=covariates,
        categorical=categorical,
        event=event,
        nested=nested,
        outcome_type=outcome_type,
        subcluster=subcluster,
        period=period,
        person=person,
        structure=structure,
        period_order=period_order,
        frequency=frequency,
    )
    checked = prepare_as(request, data)
    options.refuse_unused(checked)
    modelled = modelled_by(method, checked)
    _refuse_structure(method, modelled)
    samples = group_samples(modelled, by_arm)
    parts = []
    with tracking(progress, len(samples)) as tracker:
        for group, sample in samples.items():
            tracker.start(f"The posterior, arm {group}" if by_arm else "The posterior")
            parts.append(fit_group(method, review_of(modelled, group, sample, options), options, seed))
    warn_of(note for part in parts for note in part.labelled_notes)
    return assemble(method, parts, modelled, summarise(checked, data), options, level, seed)


def modelled_by(method: str, data: ClusteredData) -> ClusteredData:
    """The data as this method takes them. A `DataError` says if it cannot."""
    if method not in ALTERNATIVES:
        return data
    if method not in data.family.alternatives:
        needed = next(family for family in families().values() if method in family.alternatives)
        raise DataError(f"Method {method!r} needs {needed.with_article}, and this is {data.family.with_article}.")
    return data.modelled_by(method)


def _refuse_structure(method: str, data: ClusteredData) -> None:
    if data.structure is None:
        return
    is_one_level, family = data.structure.is_one_level, data.family
    if method in family.layered_posteriors or (is_one_level and method != "beta-binomial"):
        return
    able = ", ".join(map(repr, family.layered_posteriors))
    remedy = f"These can: {able}." if able else "Give `period` with structure='exchangeable', if that is true enough."
    raise DataError(f"Method {method!r} cannot fit periods or sub-clusters to {family.with_article}. {remedy}")


def review_of(data: ClusteredData, group: str, sample: Sample, options: BayesOptions | None = None) -> Review:
    priors = (options.given_prior, options.other_priors) if options else (None, ())
    return (LayeredReview if sample.layers else Review)(data, group, sample, *priors)


def group_samples(data: ClusteredData, by_arm: bool) -> dict[str, Sample]:
    """All the data adjusted for arm and covariates, or each arm adjusted for the covariates."""
    if not by_arm:
        return {OVERALL: checked_sample(data, (*design_terms(data), *data.covariates))}
    if data.levels and (switching := data.levels.summary.switching_arm):
        raise DataError(
            f"Column {switching!r} changes within clusters, so no arm has clusters of its own. Leave out `by_arm`."
        )
    if data.arm_name is None:
        raise DataError("`by_arm` needs `arm`: name the column that holds each cluster's arm.")
    samples = {}
    for index, label in enumerate(data.arm_labels):
        one_arm = data.only_arm(index)
        try:
            samples[label] = checked_sample(one_arm, (*design_terms(one_arm), *one_arm.covariates))
        except DataError as error:
            raise DataError(f"Arm {label!r} has no ICC of its own, so leave out `by_arm`. {error}") from error
    return samples


@many_small_arrays()
def fit_group(method: str, review: Review, options: BayesOptions, seed: int) -> GroupPosterior:
    if method == "robust":
        return _robust(review)
    return _layered_model(review, options, seed) if isinstance(review, LayeredReview) else _model(review, options, seed)


def _robust(review: Review) -> GroupPosterior:
    sample = review.sample
    # Each group has a fixed order of its own, so that draws pair up independently between arms.
    order = np.random.default_rng(review.group_index).permutation(DRAWS)
    notes = [*robust_doubts(review), *sample_doubts(sample), *weak_data_notes(review.draws), *review.influence_notes]
    alone = review.draws_without_priors if review.priors else {}
    notes += prior_notes(review, alone)
    return GroupPosterior.of(
        {estimand: draws[None, order] for estimand, draws in review.draws.items()},
        sample,
        group=review.group,
        diagnostics=review.diagnostics,
        spread=observed_spread(sample),
        predicted_spread=np.empty(0),
        notes=tuple(notes),
        **prior_fields(review, alone),
    )


def _model(review: Review, options: BayesOptions, seed: int) -> GroupPosterior:
    sample, family, rng = review.sample, review.sample.family, np.random.default_rng([seed, review.group_index])
    specification = Specification(review.data, review.group, sample, options.prior(family.estimands[0]))
    falls_back = options.engine == "pymc" and family.defeats_mcmc(sample)
    if options.engine == "pymc" and not falls_back:
        from icc_bayes.bayes.sampling import sample_posterior

        fit = sample_posterior(specification, options.draws, options.chains, rng)
    else:
        fit = integrate(sample, logit_density(options.given_prior, sample), options.draws * options.chains, rng)
    draws = {estimand: each.reshape(fit.chains, -1) for estimand, each in family.estimand_draws(sample, fit).items()}
    notes = [*sample_doubts(sample), *fit.doubts, *weak_data_notes(draws), *review.model_notes]
    notes += family.model_doubts(sample, draws[family.estimands[0]]) + normal_model_doubts(review, draws)
    if falls_back:
        notes.append(
            Note(
                Code.QUADRATURE_USED,
                "Members of a cluster hardly differ, which MCMC cannot handle, so quadrature was used.",
            )
        )
    alone = {}
    if review.priors:
        if family.marginal(sample):
            alone = family.estimand_draws(sample, integrate(sample, logit_density(None, sample), 1000, rng))
        else:
            alone = review.draws_without_priors
        notes += prior_notes(review, alone)
    return GroupPosterior.of(
        draws,
        sample,
        group=review.group,
        diagnostics=fit.diagnostics,
        spread=observed_spread(sample),
        predicted_spread=predicted_spread(sample, fit, rng),
        notes=tuple(notes),
        fit=FittedModel(specification, fit, (seed, review.group_index)),
        cluster_scores=review.cluster_scores,
        **prior_fields(review, alone),
    )


def _layered_model(review: LayeredReview, options: BayesOptions, seed: int) -> GroupPosterior:
    sample, family, rng = review.sample, review.sample.family, np.random.default_rng([seed, review.group_index, 1])
    options.refuse_engine(sample)
    fit, predicted = None, np.empty(0)
    if options.engine == "pymc":
        others = {name: prior for name, prior in review.priors.items() if name != "icc"}
        part = Specification(review.data, review.group, sample, options.prior(family.estimands[0]), other_priors=others)
        fit = layered_model.sampled(review, part, options.draws, options.chains, (seed, review.group_index))
        draws = {estimand: each.reshape(options.chains, -1) for estimand, each in fit.estimand_draws().items()}
        diagnostics, doubts, predicted = fit.draws.diagnostics, list(fit.draws.doubts), fit.predicted_spread(rng)
    else:
        draws, diagnostics, doubts = layered_model.integrated(review, options.draws * options.chains, rng)
    notes = [*sample_doubts(sample), *doubts, *weak_data_notes(draws), *review.model_notes, *review.influence_notes]
    notes += family.model_doubts(sample, draws[family.estimands[0]]) + normal_model_doubts(review, draws)
    alone = review.draws_without_priors if review.priors else {}
    notes += prior_notes(review, alone)
    return GroupPosterior.of(
        draws,
        sample,
        group=review.group,
        diagnostics=diagnostics,
        spread=observed_spread(sample),
        predicted_spread=predicted,
        notes=tuple(notes),
        fit=fit,
        cluster_scores=review.cluster_scores,
        **prior_fields(review, alone),
    )


def assemble(
    method: str,
    parts: Sequence[GroupPosterior],
    data: ClusteredData,
    summary: DataSummary,
    options: BayesOptions,
    level: float,
    seed: int,
) -> Posterior:
    is_robust, others = method == "robust", priors_that_apply(options.given_prior, options.other_priors, data)
    options = replace(options, other_priors=tuple(prior for prior in options.other_priors if prior.scale in others))
    return Posterior(
        parts=tuple(parts),
        data=summary,
        prior=options.prior(summary.family.recommended if is_robust else next(iter(parts[0].draws))),
        engine="quadrature" if is_robust else options.engine,
        level=level,
        notes=tuple(dict.fromkeys([*data.notes, *(note for part in parts for note in part.labelled_notes)])),
        settings=data.settings | {"by_arm": parts[0].group != OVERALL, "level": level} | options.settings(method),
        seed=seed,
        method=method,
        other_priors=tuple(others.values()),
    )
