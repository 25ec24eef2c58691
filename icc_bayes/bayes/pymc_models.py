"""The PyMC models, written for speed. The repository's ``models`` folder has the same ones in textbook form.

Each parameter is an exact change of variables from one that is close to standard normal a posteriori. So cluster
effects are centred where a cluster has much information and non-centred where it has little, at every ICC.
All data enter through ``pm.Data``, which lets one compiled model serve many data sets; parameters that a smaller
data set does not need are left standard normal.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from icc_bayes.bayes.model_prior import COEFFICIENT_SD, LOGIT_RANGE
from icc_bayes.bayes.tuning import PRIOR_STEP, Tuning
from icc_bayes.estimators.scales import LOGISTIC_VARIANCE

Tensor = Any


def build_model(tuning: Tuning, n_coefficients: int, n_effects: int, name: str = "") -> pm.Model:
    """The model for ``tuning``, with room for this many coefficients and cluster effects."""
    with pm.Model(name=name, model=pm.Model.get_context(error_if_none=False) if name else None) as model:
        data = {key: pm.Data(key, values) for key, values in tuning.padded(n_coefficients).items()}
        odds, log_density = _icc(data)
        if tuning.kind == "normal":
            log_density += _normal(data, odds, n_coefficients)
        else:
            log_density += _logistic(data, odds * LOGISTIC_VARIANCE, n_coefficients, n_effects)
        pm.Potential("log_density", log_density)
    return model


def build_joint_model(tunings: dict[str, Tuning]) -> pm.Model:
    """One model holding each named part, without spare parameters. A single part has no name."""
    if "" in tunings:
        return build_model(tunings[""], tunings[""].n_coefficients, tunings[""].n_effects)
    with pm.Model(model=None) as joint:
        for name, tuning in tunings.items():
            build_model(tuning, tuning.n_coefficients, tuning.n_effects, name)
    return joint


def _icc(data: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """The odds of the ICC, and the log prior density of its raw parameter."""
    raw = pm.Flat("icc_raw") + data["icc_centre"]
    angle = data["icc_knee"] * pt.softplus(raw)
    odds = pt.sinh(angle) ** 2 / data["icc_information"]
    pm.Deterministic("icc", odds / (1 + odds))
    # The prior is a table, so that any prior serves without compiling again. Its ends extend as straight lines.
    table, position = data["icc_log_prior"], (pt.log(odds) - LOGIT_RANGE[0]) / PRIOR_STEP
    last = round(np.ptp(LOGIT_RANGE) / PRIOR_STEP) - 1
    cell = pt.clip(pt.cast(pt.floor(position), "int64"), 0, last)
    log_prior = table[cell] + (position - cell) * (table[cell + 1] - table[cell])
    return odds, log_prior - pt.softplus(-raw) - pt.log(pt.tanh(angle))


def _coefficients(data: dict[str, Tensor], inflation: Tensor, unit: Tensor, room: int) -> tuple[Tensor, Tensor]:
    """The coefficients, scaled so that they widen with the cluster variance, and the log Jacobian."""
    raw, used = pm.Flat("beta_raw", shape=room), data["beta_within"].shape[0]
    between = pt.sum(data["cluster_count"] * data["cluster_information"] / inflation)
    scale = unit / pt.sqrt(data["beta_within"] + data["beta_between"] * between)
    beta = data["beta_centre"] + _times(data["beta_basis"][:, :used], scale * raw[:used])
    pm.Deterministic("beta", pt.specify_shape(beta, room))
    return beta[:used], pt.sum(pt.log(scale)) - pt.sum(raw[used:] ** 2) / 2


def _normal(data: dict[str, Tensor], variance_ratio: Tensor, room: int) -> Tensor:
    """The cluster effects are integrated out exactly. Flat priors on the coefficients and the log residual SD."""
    log_sd = pt.log(data["within_sd_centre"]) + pm.Flat("within_sd_raw") / pt.sqrt(data["people"])
    sd = pm.Deterministic("within_sd", pt.exp(log_sd))
    inflation = 1 + variance_ratio * data["cluster_information"]
    beta, log_jacobian = _coefficients(data, inflation, sd, room)
    within = data["within_yy"] + pt.sum(beta * (_times(data["within_xx"], beta) - 2 * data["within_xy"]))
    between = data["cluster_information"] / inflation * (data["cluster_y"] - _times(data["cluster_x"], beta)) ** 2
    clusters = pt.sum(data["cluster_count"] * (pt.log(inflation) + between / sd**2))
    return log_jacobian - data["people"] * log_sd - (clusters + within / sd**2) / 2


def _logistic(data: dict[str, Tensor], variance: Tensor, room: int, n_effects: int) -> Tensor:
    inflation = 1 + variance * data["cluster_information"]
    beta, log_density = _coefficients(data, inflation, 1.0, room)
    log_density -= pt.sum(beta**2) / (2 * COEFFICIENT_SD**2) + pt.sum(data["cluster_count"] * pt.log(inflation)) / 2
    # Each effect is measured from its approximate conditional mean, in approximate conditional SDs.
    width = pt.sqrt(variance / inflation)
    centre = width**2 * (data["cluster_pull"] - data["cluster_information"] * _times(data["cluster_x"], beta))
    fixed, owner = _times(data["row_x"], beta), data["row_cluster"]
    if n_effects:
        raw, used = pm.Flat("effect_raw", shape=n_effects), centre.shape[0]
        effect = centre + width * raw[:used]
        log_density -= (pt.sum(effect**2) / variance + pt.sum(raw[used:] ** 2)) / 2
        return log_density + pt.sum(_binomial(data["row_y"], data["row_n"], fixed + effect[owner]))
    effect = centre[:, None] + width[:, None] * data["node"]
    rows = _binomial(data["row_y"][:, None], data["row_n"][:, None], fixed[:, None] + effect[owner])
    mass = pt.inc_subtensor((data["node_log_weight"] - effect**2 / (2 * variance))[owner], rows)
    return log_density + pt.sum(data["cluster_count"] * pt.logsumexp(mass, axis=1))


def _binomial(events: Tensor, trials: Tensor, eta: Tensor) -> Tensor:
    return events * eta - trials * pt.softplus(eta)


def _times(matrix: Tensor, vector: Tensor) -> Tensor:
    # Fuses with its neighbours, and compiles faster than a call to BLAS.
    return pt.sum(matrix * vector, axis=1)
