"""The normal, logistic, cumulative logit and Poisson log posteriors and their gradients, as plain loops for Numba.

Written as a PyTensor graph it takes several times longer to compile than a whole comparison takes to run. This
compiles once per installation.

Every parameter is an exact change of variables from one that is nearly standard normal a posteriori:

- The ICC's odds, or k², are sinh(angle)² / information, with the angle a softplus of its raw value.
- The coefficients lie along uncorrelated directions, whose scales widen with the variance between clusters.
- A cluster's effect is measured from its approximate conditional mean, in approximate conditional SDs. So it is
  centred where the cluster has much information and non-centred where it has little, at every ICC.

The raw vector holds the ICC, the residual SD, the coefficients and the cluster effects. Entries that a data set does
not need are standard normal, so that one compiled model serves many data sets.
"""

import math

import numpy as np

from icc_bayes.bayes.kernel_layout import CONSTANTS, LAYOUT, LEADING
from icc_bayes.bayes.kernel_parts import (
    IN,
    OUT,
    REAL,
    add_row,
    compiled,
    for_sampler,
    inlined,
    part,
    row_times,
    softplus,
    tabulated,
)

(
    _, _LOG_PRIOR, _BETA_CENTRE, _BETA_BASIS, _BETA_WITHIN, _BETA_BETWEEN,
    _COUNT, _INFORMATION, _PULL, _CLUSTER_X,
    _WITHIN, _ROW_EDGES, _ROW_X, _ROW_Y, _ROW_N, _NODE, _NODE_LOG_WEIGHT, _GAP_COUNT,
) = range(len(LAYOUT))  # fmt: skip
(
    _CENTRE, _KNEE, _TYPICAL, _START, _STEP, _LATENT_VARIANCE, _BETA_PRECISION, _LOG_SD, _PEOPLE, _IS_POISSON,
) = range(len(LAYOUT) + 1, len(LAYOUT) + 1 + len(CONSTANTS))  # fmt: skip
_FIXED, _EVENTS, _TRIALS, _BY_FIXED = range(4)  # the columns of a table of rows: x′β, the data, and the slope in x′β


@compiled(IN, OUT, REAL, REAL, OUT)
def _normal(
    values: np.ndarray, beta: np.ndarray, ratio: float, log_sd: float, by_beta: np.ndarray
) -> tuple[float, float, float]:
    """The log likelihood with the cluster effects integrated out, and its slopes in the ratio and the log SD."""
    count, sizes, totals = part(values, _COUNT), part(values, _INFORMATION), part(values, _PULL)
    means, within, p = part(values, _CLUSTER_X), part(values, _WITHIN), len(beta)
    precision, people = math.exp(-2 * log_sd), values[_PEOPLE]
    squares = within[p * p + p]  # after the covariates' cross-products come theirs with the outcome, then its own
    for j in range(p):
        unexplained = within[p * p + j] - row_times(within, j, beta)
        squares -= beta[j] * (within[p * p + j] + unexplained)
        by_beta[j] += precision * unexplained
    log_determinant = by_ratio = 0.0
    for i in range(len(count)):
        inflation = 1 + ratio * sizes[i]
        pull = (totals[i] - sizes[i] * row_times(means, i, beta)) / inflation
        squares += count[i] * pull**2 * inflation / sizes[i]
        log_determinant += count[i] * math.log(inflation)
        by_ratio += count[i] * (precision * pull**2 - sizes[i] / inflation) / 2
        add_row(means, i, count[i] * precision * pull, by_beta)
    return -people * log_sd - (log_determinant + precision * squares) / 2, by_ratio, precision * squares - people


@inlined
def _cluster(
    rows: np.ndarray, first: int, last: int, is_poisson: bool, effect: float, weight: float
) -> tuple[float, float]:
    """The log likelihood of one cluster's rows, and its slope in the effect. Each row adds ``weight`` times its own."""
    total = slope = 0.0
    for r in range(first, last):
        eta = rows[r, _FIXED] + effect
        if is_poisson:
            cumulant = mean = math.exp(eta)
        else:
            small = math.exp(-abs(eta))  # as `softplus`, but a plain log is quicker, and exact enough in a sum
            cumulant, mean = max(eta, 0.0) + math.log(1 + small), (1.0 if eta > 0 else small) / (1 + small)
        residual = rows[r, _EVENTS] - rows[r, _TRIALS] * mean
        total += rows[r, _EVENTS] * eta - rows[r, _TRIALS] * cumulant
        slope += residual
        rows[r, _BY_FIXED] += weight * residual
    return total, slope


@compiled(IN, OUT, REAL, IN, OUT, OUT)
def _effects(
    values: np.ndarray, beta: np.ndarray, variance: float, raw: np.ndarray, by_beta: np.ndarray,
    by_raw: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """The log density of the data and the effects, and its slope in the variance.

    Each copy of a distinct cluster has its own effect; or, given nodes, the effects are summed over.
    """
    count, information = part(values, _COUNT), part(values, _INFORMATION)
    pulls, means = part(values, _PULL), part(values, _CLUSTER_X)
    nodes, log_weights = part(values, _NODE), part(values, _NODE_LOG_WEIGHT)
    edges, x, events, trials = (
        part(values, _ROW_EDGES),
        part(values, _ROW_X),
        part(values, _ROW_Y),
        part(values, _ROW_N),
    )
    rows, is_poisson, precision = np.zeros((len(events), 4)), values[_IS_POISSON] > 0, 1 / variance
    for r in range(len(rows)):
        rows[r, _FIXED], rows[r, _EVENTS], rows[r, _TRIALS] = row_times(x, r, beta), events[r], trials[r]
    masses, total, by_variance, used = np.zeros(len(nodes)), 0.0, 0.0, 0
    for i in range(len(count)):
        first, last, kept = int(edges[i]), int(edges[i + 1]), 1 / (1 + variance * information[i])
        pull, width = pulls[i] - information[i] * row_times(means, i, beta), math.sqrt(variance * kept)
        log_integral, by_pull = -math.inf, 0.0
        for q in range(len(nodes)):
            effect = width * (width * pull + nodes[q])
            masses[q] = (
                log_weights[q] - precision * effect**2 / 2 + _cluster(rows, first, last, is_poisson, effect, 0.0)[0]
            )
            log_integral = masses[q] + softplus(log_integral - masses[q])[0]
        for q in range(len(nodes) or int(count[i])):
            z, weight = (nodes[q], count[i] * math.exp(masses[q] - log_integral)) if len(nodes) else (raw[used], 1.0)
            effect = width * (width * pull + z)
            log_likelihood, slope = _cluster(rows, first, last, is_poisson, effect, weight)
            slope -= precision * effect
            by_variance += weight * (slope * (pull + z / (2 * width)) * kept**2 + (precision * effect) ** 2 / 2)
            by_pull += weight * slope * width**2
            if not len(nodes):
                total += log_likelihood - precision * effect**2 / 2
                by_raw[used] = slope * width
                used += 1
        add_row(means, i, -by_pull * information[i], by_beta)
        total += count[i] * ((log_integral if len(nodes) else 0.0) + math.log(kept) / 2)
        by_variance -= count[i] * information[i] * kept / 2
    for r in range(len(rows)):
        add_row(x, r, rows[r, _BY_FIXED], by_beta)
    return total, by_variance


@compiled(IN, OUT, REAL, IN, OUT, OUT)
def _glmm(
    values: np.ndarray, beta: np.ndarray, variance: float, raw: np.ndarray, by_beta: np.ndarray,
    by_raw: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """`_effects`, where an ordinal model's last coefficients are the logs of the gaps between its cut points."""
    in_gaps, linear, by_linear = part(values, _GAP_COUNT), np.zeros(len(beta)), np.zeros(len(beta))
    first_gap = len(beta) - len(in_gaps)
    for j in range(len(beta)):
        linear[j] = beta[j] if j < first_gap else math.exp(beta[j])
    total, by_variance = _effects(values, linear, variance, raw, by_linear, by_raw)
    for j in range(len(beta)):
        if j >= first_gap:
            total += in_gaps[j - first_gap] * math.log(-math.expm1(-linear[j]))
            by_linear[j] = linear[j] * (by_linear[j] + in_gaps[j - first_gap] / math.expm1(linear[j]))
        by_beta[j] += by_linear[j]
    return total, by_variance


@compiled(IN, IN, inner=False)
def parameters(raw: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float, float, np.ndarray, np.ndarray]:
    """The ICC, the residual SD and the coefficients; then, for `log_posterior`, what was found on the way.

    That is the odds, the variance between clusters, each direction's scale, and the slope of its log in that variance.
    """
    centre, basis = part(values, _BETA_CENTRE), part(values, _BETA_BASIS)
    within, between = part(values, _BETA_WITHIN), part(values, _BETA_BETWEEN)
    count, information, p = part(values, _COUNT), part(values, _INFORMATION), len(centre)
    odds = math.sinh(values[_KNEE] * softplus(raw[0] + values[_CENTRE])[0]) ** 2 / values[_TYPICAL]
    variance = math.log1p(odds) if values[_IS_POISSON] else odds * values[_LATENT_VARIANCE]
    sd = math.exp(values[_LOG_SD] + raw[1] / math.sqrt(values[_PEOPLE])) if len(part(values, _WITHIN)) else 1.0
    precision = precision_slope = 0.0
    for i in range(len(count)):
        its_precision = information[i] / (1 + variance * information[i])
        precision += count[i] * its_precision
        precision_slope -= count[i] * its_precision**2
    natural, scales, scale_slopes = np.zeros(LEADING + p), np.zeros(p), np.zeros(p)
    natural[0], natural[1], beta = odds / (1 + odds), sd, natural[LEADING:]
    for j in range(p):
        scales[j] = sd / math.sqrt(within[j] + between[j] * precision)
        scale_slopes[j] = -between[j] * precision_slope / (2 * (within[j] + between[j] * precision))
        beta[j] += centre[j]
        add_row(basis, j, scales[j] * raw[LEADING + j], beta)
    return natural, odds, variance, scales, scale_slopes


@compiled(IN, IN, inner=False)
def log_posterior(raw: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log density (in an array of one), its gradient, and the ICC, the residual SD and the coefficients."""
    natural, odds, variance, scales, scale_slopes = parameters(raw, values)
    beta, log_sd, p, is_normal = natural[LEADING:], math.log(natural[1]), len(scales), len(part(values, _WITHIN)) > 0
    gradient, total, by_beta = np.zeros(len(raw)), np.zeros(1), np.zeros(p)

    softened, steepness = softplus(raw[0] + values[_CENTRE])
    angle = values[_KNEE] * softened
    by_angle = 2 / math.tanh(angle)  # the slope of the log odds
    variance_slope = odds / (1 + odds) if values[_IS_POISSON] else variance  # in the log odds
    log_prior, prior_slope = tabulated(part(values, _LOG_PRIOR), values[_START], values[_STEP], math.log(odds))
    total[0] = log_prior + math.log(steepness * by_angle)
    for j in range(p):
        total[0] += math.log(scales[j]) - values[_BETA_PRECISION] * beta[j] ** 2 / 2
        by_beta[j] = -values[_BETA_PRECISION] * beta[j]

    used = LEADING + p
    if is_normal:
        log_likelihood, by_variance, by_log_sd = _normal(values, beta, variance, log_sd, by_beta)
    else:
        log_likelihood, by_variance = _glmm(values, beta, variance, raw[used:], by_beta, gradient[used:])
        by_log_sd, used = 0.0, used + (0 if len(part(values, _NODE)) else int(part(values, _COUNT).sum()))
    total[0] += log_likelihood
    for j in range(p):
        gradient[LEADING + j] = scales[j] * row_times(part(values, _BETA_BASIS), j, by_beta)
        by_log_scale = gradient[LEADING + j] * raw[LEADING + j] + 1
        by_variance += by_log_scale * scale_slopes[j]
        by_log_sd += by_log_scale
    by_log_odds = by_variance * variance_slope + prior_slope
    gradient[0] = (by_log_odds * by_angle - 2 / math.sinh(2 * angle)) * values[_KNEE] * steepness + 1 - steepness
    gradient[1] = by_log_sd / math.sqrt(values[_PEOPLE])
    for j in range(1, len(raw)):
        if j >= used or (j == 1 and not is_normal):
            total[0] -= raw[j] ** 2 / 2
            gradient[j] = -raw[j]
    return total, gradient, natural


@for_sampler
def entry_point(raw: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return log_posterior(raw, values)
