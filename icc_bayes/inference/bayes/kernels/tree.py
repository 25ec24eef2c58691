"""The normal and logistic log posteriors of several correlations, and their gradients, as plain loops for Numba.

The effects form a tree, in which a node is a·(its parent) + s·(a standard normal innovation). A cluster is the parent
of its cells; or, with a decay, each period is the parent of the next. People are a second tree, of roots alone.

Were the data's log likelihood a parabola, a node's posterior given its parent would be a known normal. The raw
parameter is the node's distance from that mean, in those SDs. This is an exact change of variables whatever the
parabola, and leaves the raw parameters nearly standard normal in small cells and large, at every correlation.

The raw vector holds the logits of three correlations, the residual SD, the coefficients, the nodes and the people.
Entries that a data set does not need are standard normal. A name that starts ``by_`` is the log posterior's slope.
"""

import math

import numpy as np

from icc_bayes.inference.bayes.kernels.shared import (
    IN,
    OUT,
    REAL,
    add_row,
    compiled,
    for_sampler,
    part,
    row_times,
    softplus,
    tabulated,
)
from icc_bayes.inference.bayes.kernels.tree_layout import CONSTANTS, LAYOUT, LEADING

(
    _, _CENTRE, _ICC_PRIOR, _PERSISTENCE_PRIOR, _IAC_PRIOR, _BETA_CENTRE, _BETA_BASIS, _PARENT, _GAP,
    _ROW_NODE, _ROW_PERSON, _ROW_X, _ROW_Y, _ROW_N, _ROW_INFORMATION, _ROW_PULL, _ROW_KEPT,
) = range(len(LAYOUT))  # fmt: skip
(
    _START, _STEP, _UNIT_VARIANCE, _BETA_PRECISION, _IS_NORMAL, _LOG_SD, _PEOPLE, _SQUARES, _DECAYS, _PERSONS,
) = range(len(LAYOUT) + 1, len(LAYOUT) + 1 + len(CONSTANTS))  # fmt: skip

# A tree is a table with a row for each node, parents first, and these columns. The parabola of the data at and below
# a node is h·u - w·u²/2, and k = 1/(1 + s²w) is the share of that which reaches its parent.
_UP, _A, _S, _W, _H, _K, _U, _INNOVATION, _BY_A, _BY_S, _BY_W, _BY_H, _BY_K, _BY_U = range(14)
_COLUMNS, _TREE = _BY_U + 1, REAL[:, ::1]


@compiled(_TREE, IN)
def _forward(tree: np.ndarray, raw: np.ndarray) -> float:
    """Fill in the effects. Returns their log prior, with the log Jacobian."""
    for i in range(len(tree) - 1, -1, -1):
        up, a = int(tree[i, _UP]), tree[i, _A]
        tree[i, _K] = k = 1 / (1 + tree[i, _S] ** 2 * tree[i, _W])
        if up >= 0:
            tree[up, _W] += a * a * k * tree[i, _W]
            tree[up, _H] += a * k * tree[i, _H]
    total = 0.0
    for i in range(len(tree)):
        up, s, k = int(tree[i, _UP]), tree[i, _S], tree[i, _K]
        inherited = tree[i, _A] * tree[up, _U] if up >= 0 else 0.0
        innovation = k * s * (tree[i, _H] - tree[i, _W] * inherited) + math.sqrt(k) * raw[i]
        tree[i, _INNOVATION], tree[i, _U] = innovation, inherited + s * innovation
        total += (math.log(k) - innovation**2) / 2
    return total


@compiled(_TREE, IN, OUT)
def _backward(tree: np.ndarray, raw: np.ndarray, by_raw: np.ndarray) -> None:
    """The chain rule through `_forward`, in reverse: from the slopes in the effects to those in all that made them."""
    for i in range(len(tree) - 1, -1, -1):
        up, a, s, k, w = int(tree[i, _UP]), tree[i, _A], tree[i, _S], tree[i, _K], tree[i, _W]
        inherited = a * tree[up, _U] if up >= 0 else 0.0
        pull, by_innovation = tree[i, _H] - w * inherited, tree[i, _BY_U] * s - tree[i, _INNOVATION]
        by_raw[i] = by_innovation * math.sqrt(k)
        tree[i, _BY_S] = tree[i, _BY_U] * tree[i, _INNOVATION] + by_innovation * k * pull
        tree[i, _BY_K] = by_innovation * (s * pull + raw[i] / (2 * math.sqrt(k))) + 1 / (2 * k)
        tree[i, _BY_H], tree[i, _BY_W] = by_innovation * k * s, -by_innovation * k * s * inherited
        if up >= 0:
            by_inherited = tree[i, _BY_U] - by_innovation * k * s * w
            tree[i, _BY_A] = by_inherited * tree[up, _U]
            tree[up, _BY_U] += by_inherited * a
    for i in range(len(tree)):
        up, a, s, k, w = int(tree[i, _UP]), tree[i, _A], tree[i, _S], tree[i, _K], tree[i, _W]
        if up >= 0:
            by_w, by_h, h = tree[up, _BY_W], tree[up, _BY_H], tree[i, _H]
            tree[i, _BY_W] += by_w * a * a * k
            tree[i, _BY_H] += by_h * a * k
            tree[i, _BY_K] += by_w * a * a * w + by_h * a * h
            tree[i, _BY_A] += k * (2 * by_w * a * w + by_h * h)
        tree[i, _BY_S] -= tree[i, _BY_K] * k * k * 2 * s * w
        tree[i, _BY_W] -= tree[i, _BY_K] * k * k * s * s


@compiled(IN, REAL, REAL, REAL)
def _link(values: np.ndarray, gap: float, log_kept: float, fresh: float) -> tuple[float, float, float, float]:
    """A node's a, and its s over a cell's SD; and the slopes of a and log s in the logit of the persistence.

    ``gap`` is 0 for a root. The persistence is exp(``log_kept``), and one less ``fresh``.
    """
    if not values[_DECAYS]:
        if gap:
            return 1.0, math.sqrt(fresh), 0.0, (fresh - 1) / 2
        return 0.0, math.exp(log_kept / 2), 0.0, fresh / 2
    if not gap:
        return 0.0, 1.0, 0.0, 0.0
    a, left = math.exp(gap * log_kept), -math.expm1(2 * gap * log_kept)
    return a, math.sqrt(left), a * gap * fresh, -a * a * gap * fresh / left


@compiled(IN, OUT, REAL, _TREE, _TREE, IN, OUT, OUT)
def _rows(
    values: np.ndarray, fixed: np.ndarray, sd: float, cells: np.ndarray, persons: np.ndarray, raw: np.ndarray,
    by_fixed: np.ndarray, by_raw: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """The log density of the data and the effects, and its slope in log ``sd``. The effects are in units of ``sd``."""
    node, person, y, n = part(values, _ROW_NODE), part(values, _ROW_PERSON), part(values, _ROW_Y), part(values, _ROW_N)
    information, pulls, kept = part(values, _ROW_INFORMATION), part(values, _ROW_PULL), part(values, _ROW_KEPT)
    pull, first_person = np.empty(len(y)), len(cells)
    for r in range(len(y)):
        pull[r] = (pulls[r] - information[r] * fixed[r]) / sd
        cells[int(node[r]), _W] += kept[r] * information[r]
        cells[int(node[r]), _H] += kept[r] * pull[r]
    total = _forward(cells, raw)
    for r in range(len(person)):
        persons[int(person[r]), _W] += information[r]
        persons[int(person[r]), _H] += pull[r] - information[r] * cells[int(node[r]), _U]
    total += _forward(persons, raw[first_person:])

    by_log_sd = 0.0
    for r in range(len(y)):
        effect = cells[int(node[r]), _U] + (persons[int(person[r]), _U] if len(person) else 0.0)
        if values[_IS_NORMAL]:
            slope = pull[r] - n[r] * effect
            total -= slope**2 / (2 * n[r])
            by_log_sd += slope * pull[r] / n[r]
        else:
            cumulant, mean = softplus(fixed[r] + effect)
            total += y[r] * (fixed[r] + effect) - n[r] * cumulant
            slope = y[r] - n[r] * mean
        by_fixed[r] = slope / sd
        cells[int(node[r]), _BY_U] += slope
        if len(person):
            persons[int(person[r]), _BY_U] += slope

    _backward(persons, raw[first_person:], by_raw[first_person:])
    for r in range(len(person)):
        cells[int(node[r]), _BY_U] -= information[r] * persons[int(person[r]), _BY_H]
    _backward(cells, raw, by_raw)
    for r in range(len(y)):
        by_pull = kept[r] * cells[int(node[r]), _BY_H] + (persons[int(person[r]), _BY_H] if len(person) else 0.0)
        by_fixed[r] -= by_pull * information[r] / sd
        by_log_sd -= by_pull * pull[r]
    squares = values[_SQUARES] / sd**2
    return total - values[_PEOPLE] * math.log(sd) - squares / 2, by_log_sd - values[_PEOPLE] + squares


@compiled(IN, IN, inner=False)
def log_posterior(raw: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log density (in an array of one), its gradient, and the parameters, with innovations for the effects."""
    beta_centre, basis, x = part(values, _BETA_CENTRE), part(values, _BETA_BASIS), part(values, _ROW_X)
    parents, gaps = part(values, _PARENT), part(values, _GAP)
    cells, persons = np.zeros((len(parents), _COLUMNS)), np.zeros((int(values[_PERSONS]), _COLUMNS))
    p, rows = len(beta_centre), len(part(values, _ROW_Y))
    first_node = LEADING + p
    first_person, used = first_node + len(cells), first_node + len(cells) + len(persons)
    gradient, natural, total = np.zeros(len(raw)), np.zeros(used), np.zeros(1)

    logits = np.zeros(3)
    logits[1], logits[2] = math.inf, -math.inf  # a structure that lacks them has a persistence of 1 and an IAC of 0
    for j in range(3):
        prior = part(values, _ICC_PRIOR + j)
        if len(prior):
            logits[j] = part(values, _CENTRE)[j] + raw[j]
            log_prior, gradient[j] = tabulated(prior, values[_START], values[_STEP], logits[j])
            total[0] += log_prior
        natural[j] = softplus(logits[j])[1]
    minus_log_kept, fresh = softplus(-logits[1])
    cell_sd = math.sqrt(values[_UNIT_VARIANCE] * math.exp(logits[0] + softplus(logits[2])[0]))
    person_sd = math.sqrt(values[_UNIT_VARIANCE] * math.exp(logits[2]))
    for i in range(len(cells)):
        a, s, _, _ = _link(values, gaps[i], -minus_log_kept, fresh)
        cells[i, _UP], cells[i, _A], cells[i, _S] = parents[i], a, cell_sd * s
    for i in range(len(persons)):
        persons[i, _UP], persons[i, _S] = -1, person_sd
    natural[3] = sd = math.exp(values[_LOG_SD] + raw[3] / math.sqrt(values[_PEOPLE])) if values[_IS_NORMAL] else 1.0

    beta, by_beta, fixed, by_fixed = natural[LEADING:first_node], np.zeros(p), np.empty(rows), np.empty(rows)
    for j in range(p):
        beta[j] += beta_centre[j]
        add_row(basis, j, raw[LEADING + j], beta)
    for r in range(rows):
        fixed[r] = row_times(x, r, beta)
    of_rows, by_log_sd = _rows(values, fixed, sd, cells, persons, raw[first_node:], by_fixed, gradient[first_node:])
    total[0] += of_rows
    for r in range(rows):
        add_row(x, r, by_fixed[r], by_beta)
    for j in range(p):
        total[0] -= values[_BETA_PRECISION] * beta[j] ** 2 / 2
        by_beta[j] -= values[_BETA_PRECISION] * beta[j]
    for j in range(p):
        gradient[LEADING + j] = row_times(basis, j, by_beta)

    gradient[3] = by_log_sd / math.sqrt(values[_PEOPLE])
    for i in range(len(cells)):
        _, _, a_slope, log_s_slope = _link(values, gaps[i], -minus_log_kept, fresh)
        by_log_s = cells[i, _BY_S] * cells[i, _S]
        gradient[0] += by_log_s / 2
        gradient[1] += by_log_s * log_s_slope + cells[i, _BY_A] * a_slope
        gradient[2] += by_log_s * natural[2] / 2
        natural[first_node + i] = cells[i, _INNOVATION]
    for i in range(len(persons)):
        gradient[2] += persons[i, _BY_S] * person_sd / 2
        natural[first_person + i] = persons[i, _INNOVATION]
    for j in range(1, len(raw)):
        if j >= used or (j < 3 and not len(part(values, _ICC_PRIOR + j))) or (j == 3 and not values[_IS_NORMAL]):
            total[0] -= raw[j] ** 2 / 2
            gradient[j] = -raw[j]
    return total, gradient, natural


@for_sampler
def entry_point(raw: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return log_posterior(raw, values)
