"""`posterior`: from a user's data to a `Posterior`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from icc_bayes.core.arguments import Rng, one_of, probability, seed_from
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.data.clustered import OVERALL, ClusteredData
from icc_bayes.data.preparing import prepare_as
from icc_bayes.data.request import DataRequest, PeriodOrder
from icc_bayes.data.summary import DataSummary, summarise
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.inference.bayes.correlation_priors import priors_that_apply
from icc_bayes.inference.bayes.group_posterior import GroupPosterior
from icc_bayes.inference.bayes.options import BayesOptions, Priors
from icc_bayes.inference.building import design_terms
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.methods import POSTERIOR_METHODS
from icc_bayes.inference.methods.method import PosteriorMethod
from icc_bayes.inference.sample import Sample

BY_ARM_NEEDS_ARM = "`by_arm` needs `arm`: name the column that holds each cluster's arm."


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
    status: str | None = None,
    strata: str | Sequence[str] | None = None,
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
    status, strata
        As for `compare`.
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
    >>> import numpy as np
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
    chosen = POSTERIOR_METHODS[one_of("`method`", method, POSTERIOR_METHODS)]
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
        status=status,
        strata=strata,
    )
    checked = prepare_as(request, data)
    options.refuse_unused(checked)
    modelled = chosen.modelled(checked)
    _refuse_structure(chosen, checked)
    samples = group_samples(modelled, by_arm)
    parts = []
    with tracking(progress, len(samples)) as tracker:
        for group, sample in samples.items():
            tracker.start(f"The posterior, arm {group}" if by_arm else "The posterior")
            parts.append(chosen.fit(GroupAnalysis.of(modelled, group, sample, options), options, seed))
    warn_of(note for part in parts for note in part.labelled_notes)
    return assemble(chosen, parts, modelled, summarise(checked, data), options, level, seed)


def robust_posterior_of(data: ClusteredData, source: Any, prior: Priors) -> Posterior:
    """Of all the data together, which were prepared from ``source``."""
    method, options = POSTERIOR_METHODS["robust"], BayesOptions.checked(prior)
    options.refuse_unused(data)
    _refuse_structure(method, data)
    part = method.fit(GroupAnalysis.of(data, OVERALL, group_samples(data, by_arm=False)[OVERALL], options), options, 0)
    return assemble(method, [part], data, summarise(data, source), options, 0.95, 0)


def _refuse_structure(method: PosteriorMethod, data: ClusteredData) -> None:
    if method.variant_for(data):
        return
    able = ", ".join(repr(name) for name, each in POSTERIOR_METHODS.items() if each.variant_for(data))
    remedy = f"These can: {able}." if able else "Give `period` with structure='exchangeable', if that is true enough."
    raise DataError(
        f"Method {method.name!r} cannot fit periods or sub-clusters to {data.family.with_article}. {remedy}"
    )


def group_samples(data: ClusteredData, by_arm: bool) -> dict[str, Sample]:
    """All the data adjusted for arm and covariates, or each arm adjusted for the covariates."""
    if not by_arm:
        return {OVERALL: checked_sample(data, (*design_terms(data), *data.covariates))}
    if data.levels and (switching := data.levels.summary.switching_arm):
        raise DataError(
            f"Column {switching!r} changes within clusters, so no arm has clusters of its own. Leave out `by_arm`."
        )
    if data.arm_name is None:
        raise DataError(BY_ARM_NEEDS_ARM)
    samples = {}
    for index, label in enumerate(data.arm_labels):
        one_arm = data.only_arm(index)
        try:
            samples[label] = checked_sample(one_arm, (*design_terms(one_arm), *one_arm.covariates))
        except DataError as error:
            raise DataError(f"Arm {label!r} has no ICC of its own, so leave out `by_arm`. {error}") from error
    return samples


def assemble(
    method: PosteriorMethod,
    parts: Sequence[GroupPosterior],
    data: ClusteredData,
    summary: DataSummary,
    options: BayesOptions,
    level: float,
    seed: int,
) -> Posterior:
    others = priors_that_apply(options.given_prior, options.other_priors, data)
    options = replace(options, other_priors=tuple(prior for prior in options.other_priors if prior.scale in others))
    return Posterior(
        parts=tuple(parts),
        data=summary,
        prior=options.prior(next(iter(parts[0].draws)) if method.has_model else summary.family.recommended),
        engine=options.engine if method.has_model else "quadrature",
        level=level,
        notes=tuple(dict.fromkeys([*data.notes, *(note for part in parts for note in part.labelled_notes)])),
        settings=data.settings | {"by_arm": parts[0].group != OVERALL, "level": level} | method.settings(options),
        seed=seed,
        method=method.name,
        other_priors=tuple(others.values()),
    )
