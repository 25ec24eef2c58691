"""The normal, logistic, cumulative logit and Poisson log posteriors and their gradients, as plain loops for Numba.

Written as a PyTensor graph it takes several times longer to compile than a whole comparison takes to run. This
compiles once per installation.

Every parameter is an exact change of variables from one that is nearly standard normal a posteriori:

- The ICC's odds, or k², are sinh(angle)² / information, with the angle a softplus of its raw value.
- The coefficients lie along uncorrelated directions, whose scales widen with the variance between clusters.
- A cluster's effect is measured from its approximate conditional mean, in approximate conditional SDs. So it is
  centred where the cluster has much information and non-centred where it has little, at every ICC.

The raw vector holds the ICC, the residual SD, the coefficients and the cluster effects. Entries that a data set does
not need are standard normal, so that one compiled model serves many data sets. A name that starts ``by_`` is the
log posterior's slope.
"""

import math

import numpy as np

from icc_bayes.inference.bayes.kernels.intercept_layout import CONSTANTS, LAYOUT, LEADING
from icc_bayes.inference.bayes.kernels.shared import (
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
def _row(events: float, trials: float, eta: float, exp_eta: float, is_poisson: bool) -> tuple[float, float]:
    """A row's log likelihood, and its slope in the predictor."""
    if is_poisson:
        return events * eta - trials * exp_eta, events - trials * exp_eta
    if eta > 36:  # the odds may have overflowed
        return (events - trials) * eta, events - trials
    return events * eta - trials * math.log(1 + exp_eta), events - trials * exp_eta / (1 + exp_eta)


@compiled(IN, OUT, REAL, IN, OUT, OUT)
def _effects(
    values: np.ndarray, beta: np.ndarray, variance: float, raw: np.ndarray, by_beta: np.ndarray,
    by_raw: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """The log density of the data and the effects, and its slope in the variance.

    A distinct cluster is evaluated at several standardised effects z: those of its copies, or else the nodes, which
    are then summed over.
    """
    count, information = part(values, _COUNT), part(values, _INFORMATION)
    pulls, means = part(values, _PULL), part(values, _CLUSTER_X)
    nodes, log_weights = part(values, _NODE), part(values, _NODE_LOG_WEIGHT)
    edges, x = part(values, _ROW_EDGES), part(values, _ROW_X)
    events, trials, is_poisson = part(values, _ROW_Y), part(values, _ROW_N), values[_IS_POISSON] > 0
    fixed, exp_fixed, by_fixed = np.empty(len(events)), np.empty(len(events)), np.zeros(len(events))
    for r in range(len(events)):
        fixed[r] = row_times(x, r, beta)
        exp_fixed[r] = math.exp(fixed[r])
    most = len(nodes) or int(count.max())
    log_density, slopes, shares = np.empty(most), np.empty(most), np.ones(most)
    residuals = np.empty((len(nodes) or 1, len(events)))
    total, by_variance, used, precision = 0.0, 0.0, 0, 1 / variance
    for i in range(len(count)):
        kept, n_points = 1 / (1 + variance * information[i]), len(nodes) or int(count[i])
        pull, width = pulls[i] - information[i] * row_times(means, i, beta), math.sqrt(variance * kept)
        for q in range(n_points):
            effect = width * (width * pull + (nodes[q] if len(nodes) else raw[used + q]))
            exp_effect, value, slope = math.exp(effect), -precision * effect**2 / 2, -precision * effect
            for r in range(int(edges[i]), int(edges[i + 1])):
                of_row, residual = _row(events[r], trials[r], fixed[r] + effect, exp_fixed[r] * exp_effect, is_poisson)
                value, slope = value + of_row, slope + residual
                if len(nodes):
                    residuals[q, r] = residual
                else:
                    by_fixed[r] += residual
            log_density[q], slopes[q] = value, slope

        if len(nodes):
            peak, integral = -math.inf, 0.0
            for q in range(n_points):
                peak = max(peak, log_density[q] + log_weights[q])
            for q in range(n_points):
                shares[q] = math.exp(log_density[q] + log_weights[q] - peak)
                integral += shares[q]
            total += count[i] * (peak + math.log(integral))
            for q in range(n_points):
                shares[q] *= count[i] / integral
                for r in range(int(edges[i]), int(edges[i + 1])):
                    by_fixed[r] += shares[q] * residuals[q, r]
        else:
            for q in range(n_points):
                total += log_density[q]
                by_raw[used + q] = slopes[q] * width

        by_pull, per_z = 0.0, 1 / (2 * width)
        for q in range(n_points):
            z = nodes[q] if len(nodes) else raw[used + q]
            effect = width * (width * pull + z)
            by_variance += shares[q] * (slopes[q] * (pull + z * per_z) * kept**2 + (precision * effect) ** 2 / 2)
            by_pull += shares[q] * slopes[q] * width**2
        add_row(means, i, -by_pull * information[i], by_beta)
        total += count[i] * math.log(kept) / 2
        by_variance -= count[i] * information[i] * kept / 2
        used += n_points
    for r in range(len(events)):
        add_row(x, r, by_fixed[r], by_beta)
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
