"""The PyMC model that users get, built from a family and a structure. Imported on first use."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from icc_bayes.bayes.cells import Cells
from icc_bayes.bayes.model_prior import LOGIT_RANGE, PRIOR_STEP, LogDensity, default_prior, logit_density
from icc_bayes.bayes.specification import Specification, coordinates
from icc_bayes.caches import make_room_for_pymc
from icc_bayes.priors import Prior
from icc_bayes.priors.distributions import Beta
from icc_bayes.quantities import Estimand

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
    declare = _declare_layered if parts[0].sample.layers else _declare
    with pm.Model(coords=coordinates(parts), model=None) as model:
        predictors, owns, estimands = zip(*map(declare, parts), strict=True)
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
        family.observe("y", predictor, own, data)
    if pm.__version__.startswith("5."):
        model.observed_RVs = _WithoutRepeats(model.observed_RVs)
    return model


def _declare(part: Specification) -> tuple[Any, dict[str, Any], dict[Estimand, Any]]:
    """One group's parameters. Returns its rows' predictor and the family's own, in the user's units; and estimands."""
    sample, family = part.sample, part.sample.family
    with pm.Model(name=part.prefix):
        icc = _declare_prior(family.parameter, part.prior, part)
        beta, own, predictor = _declare_regression(part)
        if family.has_effects:
            sd = family.cluster_sd(icc, own)
            effects = part.structure.declare(
                sd, lambda sd: part.clusters.approximation(beta, sd, family.dispersion(own)), part.dim("cluster")
            )
            pm.Deterministic("cluster_sd", sample.y_spread * sd)
            effect = pm.Deterministic("cluster_effect", sample.y_spread * effects, dims=part.dim("cluster"))
            predictor += effect[part.cluster_of_row]
    in_units = {name: sample.y_spread * value for name, value in own.items()}
    in_units |= {} if family.has_effects else {"icc": icc}  # which then enters by way of the outcome's distribution
    return predictor, in_units, family.declare_estimands(sample, icc, beta, own)


def _declare_layered(part: Specification) -> tuple[Any, dict[str, Any], dict[Estimand, Any]]:
    """The same for several correlations, which it holds on the model's own scale alone."""
    sample, family, structure = part.sample, part.sample.family, part.forest.structure
    priors = {name: default_prior(Estimand.of_prior(name)) for name in structure.parameters[1:]}
    priors = {"icc": part.prior} | priors | dict(part.other_priors)
    with pm.Model(name=part.prefix):
        correlations = structure.correlations({name: _declare_prior(name, priors[name], part) for name in priors})
        _, own, predictor = _declare_regression(part)
        z = pm.Normal("z", dims=part.dim("effect"))
        predictor += sample.y_spread * family.unit_sd(own) * part.forest.effects(correlations, z)
    in_units, scale = {name: sample.y_spread * value for name, value in own.items()}, family.estimands[0].scale
    return predictor, in_units, {Estimand(name, scale): correlations.quantity(name) for name in structure.quantities}


def _declare_regression(part: Specification) -> tuple[Any, dict[str, Any], Any]:
    """The standardised coefficients, the family's own parameters, and each row's x′β in the user's units."""
    sample, dims = part.sample, part.dim("term")
    beta = pm.Normal("beta", 0, sample.family.coefficient_sd, dims=dims)
    own = sample.family.declare_own(part)
    return beta, own, part.design @ pm.Deterministic("coefficient", sample.in_users_units(beta), dims=dims)


def _declare_prior(name: str, prior: Prior, part: Specification) -> Any:
    family = part.sample.family
    is_on_own_scale = prior.scale == name or family.scale_of(prior) == family.estimands[0].prior_scale
    if isinstance(prior.distribution, Beta) and is_on_own_scale:
        return pm.Beta(name, prior.distribution.a, prior.distribution.b)
    return _tabulated(name, logit_density(prior, part.sample))


def _tabulated(name: str, log_density: LogDensity) -> Any:
    """Any other prior, from a table of the log density of its logit, whose ends extend as straight lines."""
    table = pt.as_tensor(log_density(np.arange(*LOGIT_RANGE, PRIOR_STEP)))
    cells = Cells.of(log_density, *LOGIT_RANGE)
    median = expit(cells.quantiles(np.array(0.5)))

    def logp(icc: Any) -> Any:
        position = (pt.log(icc) - pt.log1p(-icc) - LOGIT_RANGE[0]) / PRIOR_STEP
        cell = pt.clip(pt.floor(position), 0, table.shape[0] - 2).astype("int64")
        of_logit = table[cell] + (position - cell) * (table[cell + 1] - table[cell])
        return of_logit - pt.log(icc) - pt.log1p(-icc)

    return pm.CustomDist(
        name,
        logp=logp,
        random=lambda rng=None, size=None: expit(cells.quantiles(np.asarray(rng.random(size)))),
        support_point=lambda rv, size: pt.full_like(rv, median),
        default_transform=pm.distributions.transforms.logodds,
    )
