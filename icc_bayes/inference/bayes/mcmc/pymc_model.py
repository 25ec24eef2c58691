"""The PyMC model that users get, built from a family and a structure. Imported on first use."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from icc_bayes.core.caches import make_room_for_pymc
from icc_bayes.distributions.densities import Beta
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.priors import PRIOR_LOGITS, PRIOR_STEP, default_prior, logit_density, on_own_scale
from icc_bayes.inference.bayes.specification import Specification, coordinates
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.model.quantities import Estimand
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.binned_density import LOGIT_RANGE, BinnedDensity, LogDensity

make_room_for_pymc()
import pymc as pm  # noqa: E402
import pytensor.tensor as pt  # noqa: E402


class _WithoutRepeats(list[Any]):
    """PyMC 5.28's posterior predictive adds the observed variable to the model again, which breaks its logp."""

    def __iadd__(self, more: Any) -> "_WithoutRepeats":  # type: ignore[misc]
        self.extend([variable for variable in more if variable not in self])
        return self


def build_model(parts: Sequence[Specification]) -> pm.Model:
    """One model of all the data. By arm, each arm's parameters are in a sub-model, and the outcome is still one."""
    data, family = parts[0].data, parts[0].data.family
    with pm.Model(coords=coordinates(parts), model=None) as model:
        predictors, owns, estimands = zip(*map(_declare, parts), strict=True)
        for estimand in estimands[0]:
            if parts[0].prefix:
                pm.Deterministic(estimand.variable, pt.stack([each[estimand] for each in estimands]), dims="arm")
            else:
                pm.Deterministic(estimand.variable, estimands[0][estimand])
        # The arms' rows, one arm after another, go back into the user's order.
        order = np.argsort(np.concatenate([np.flatnonzero(part.rows) for part in parts]))

        predictor, own = predictors[0], owns[0]
        if len(parts) > 1:
            predictor = pt.concatenate(predictors)[order]
            own = {name: pt.stack([each[name] for each in owns])[data.cluster_arm[data.cluster]] for name in own}
        Model.of(family).observe("y", predictor, own, data)
    if pm.__version__.startswith("5."):
        model.observed_RVs = _WithoutRepeats(model.observed_RVs)
    return model


def _declare(part: Specification) -> tuple[Any, dict[str, Any], dict[Estimand, Any]]:
    """One group's parameters. Returns its rows' predictor and the family's own, in the user's units; and estimands."""
    sample, structure, model = part.sample, part.sample.structure, Model.of(part.sample.family)
    with pm.Model(name=part.prefix):
        declared = {"icc": _declare_prior(model.parameter, part.prior, part)}
        for name in structure.other_parameters:
            prior = part.other_priors.get(name) or default_prior(Estimand.of_prior(name))
            declared[name] = _declare_prior(name, prior, part)
        correlations = structure.correlations(declared)
        beta, own, predictor = _declare_regression(part)
        if structure.is_one_level:
            if model.has_effects:
                predictor += _cluster_effects(part, correlations.icc, beta, own)
            estimands = model.declare_estimands(sample, correlations.icc, beta, own)
        else:
            predictor += _tree_effects(part, correlations, own)
            scale = sample.family.estimands[0].scale  # the model's own, as the other needs an integral for each pair
            estimands = {Estimand(name, scale): correlations.quantity(name) for name in structure.quantities}
    in_units = {name: sample.y_spread * value for name, value in own.items()}
    if not model.has_effects:
        in_units["icc"] = correlations.icc  # which then enters by way of the outcome's distribution
    return predictor, in_units, estimands


def _cluster_effects(part: Specification, icc: Any, beta: Any, own: dict[str, Any]) -> Any:
    """On each row. They are Normal(0, sd) a priori, whatever the approximation to their posterior.

    That only makes ``z`` nearly standard normal a posteriori, in small clusters and in large ones alike.
    """
    sample, family, dims = part.sample, part.sample.family, part.dim("cluster")
    sd = family.cluster_sd(icc, own)
    width, shift = part.clusters.approximation(beta, sd, family.dispersion(own))
    effects = width * (shift + pm.Normal("z", -shift, sd / width, dims=dims))
    pm.Deterministic("cluster_sd", sample.y_spread * sd)
    return pm.Deterministic("cluster_effect", sample.y_spread * effects, dims=dims)[part.cluster_of_row]


def _tree_effects(part: Specification, correlations: Correlations, own: dict[str, Any]) -> Any:
    """On each row: those of its cluster, its cell and its person."""
    z = pm.Normal("z", dims=part.dim("effect"))
    return part.sample.y_spread * part.sample.family.unit_sd(own) * part.tree.effects(correlations, z)


def _declare_regression(part: Specification) -> tuple[Any, dict[str, Any], Any]:
    """The standardised coefficients, the family's own parameters, and each row's x′β in the user's units."""
    sample, dims = part.sample, part.dim("term")
    beta = pm.Normal("beta", 0, Model.of(sample.family).coefficient_sd, dims=dims)
    own = Model.of(sample.family).declare_own(part)
    return beta, own, part.design @ pm.Deterministic("coefficient", sample.in_users_units(beta), dims=dims)


def _declare_prior(name: str, prior: Prior, part: Specification) -> Any:
    family = part.sample.family
    is_on_own_scale = prior.scale == name or Outcome.of(family).scale_of(prior) == family.estimands[0].prior_scale
    return declare_on_own_scale(name, prior) if is_on_own_scale else _tabulated(name, logit_density(prior, part.sample))


def declare_on_own_scale(name: str, prior: Prior) -> Any:
    if isinstance(prior.distribution, Beta):
        return pm.Beta(name, prior.distribution.a, prior.distribution.b)
    return _tabulated(name, on_own_scale(prior))


def _tabulated(name: str, log_density: LogDensity) -> Any:
    """Any other prior, from a table of the log density of its logit, whose ends extend as straight lines."""
    table = pt.as_tensor(log_density(PRIOR_LOGITS))
    bins = BinnedDensity.of(log_density, *LOGIT_RANGE)
    median = expit(bins.quantiles(np.array(0.5)))

    def logp(icc: Any) -> Any:
        position = (pt.log(icc) - pt.log1p(-icc) - LOGIT_RANGE[0]) / PRIOR_STEP
        cell = pt.clip(pt.floor(position), 0, table.shape[0] - 2).astype("int64")
        of_logit = table[cell] + (position - cell) * (table[cell + 1] - table[cell])
        return of_logit - pt.log(icc) - pt.log1p(-icc)

    return pm.CustomDist(
        name,
        logp=logp,
        random=lambda rng=None, size=None: expit(bins.quantiles(np.asarray(rng.random(size)))),
        support_point=lambda rv, size: pt.full_like(rv, median),
        default_transform=pm.distributions.transforms.logodds,
    )
