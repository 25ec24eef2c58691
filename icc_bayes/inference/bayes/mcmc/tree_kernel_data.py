"""The data of the kernel of several correlations, with a parabola for each row's log likelihood.

The parabolas are fitted at one guess at the correlations. A poor one slows the sampler, but cannot bias it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logit

from icc_bayes.inference.bayes.effect_tree import every_cluster
from icc_bayes.inference.bayes.kernels.intercept_layout import pack
from icc_bayes.inference.bayes.kernels.tree_layout import CONSTANTS, LAYOUT
from icc_bayes.inference.bayes.priors import PRIOR_LOGITS, PRIOR_STEP
from icc_bayes.inference.cells.effects import RowEffects
from icc_bayes.inference.cells.layout import Layout
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.binned_density import LogDensity

_LONGEST_STEP, _SETTLED = 1.0, 0.01  # in a row's predictor


@dataclass(frozen=True)
class _Reference:
    """Each row's log likelihood is roughly pull·η - information·η²/2, in its predictor η."""

    information: np.ndarray
    pull: np.ndarray
    beta: np.ndarray
    beta_precision: np.ndarray
    squares: float  # of the residuals, weighted by the inverse of their covariance


def packed_values(sample: Sample, guess: Correlations, priors: Sequence[LogDensity]) -> np.ndarray:
    """``guess`` is on the model's own scale, and inside every bound."""
    (whole, tree), family = every_cluster(sample), sample.family
    layout, structure = Layout(whole), tree.structure
    prior_precision = 0.0 if family.has_units else Model.of(family).coefficient_sd ** -2
    reference = _reference(whole, layout, guess, prior_precision)
    variance = reference.squares / (whole.sizes.sum() - whole.n_coefficients) if family.has_units else 1.0

    # Rows with the same effects and covariates are pooled.
    node, person = tree.node, tree.person if structure.has_persons else np.zeros_like(tree.node)
    information, pull = (each[np.argsort(layout.order)] for each in (reference.information, reference.pull))
    rows, _, (y, n, information, pull) = whole.pooled(
        whole.y, whole.trials, information, pull, apart=[node.astype(float), person.astype(float)]
    )
    is_there = (True, structure.has_persistence, structure.has_persons)
    parts: dict[str, Any] = {
        f"{name}_prior": prior(PRIOR_LOGITS)
        for name, prior, has in zip(Correlations._fields, priors, is_there, strict=True)
        if has
    }
    parts |= {
        "prior_start": PRIOR_LOGITS[0],
        "prior_step": PRIOR_STEP,
        "unit_variance": family.unit_variance,
        "beta_precision": prior_precision,
        "is_normal": family.has_units,
        "log_sd_centre": np.log(max(variance, 1e-12)) / 2,
        "people": n.sum(),
        "squares_within_rows": max(whole.squares.sum() - y**2 @ (1 / n), 0) * family.has_units,
        "decays": structure.decays,
        "persons": tree.n_persons,
        "centre": np.where(is_there, logit(guess), 0),
        "beta_centre": reference.beta,
        "beta_basis": np.sqrt(variance) * np.linalg.inv(np.linalg.cholesky(reference.beta_precision)),
        "parent": tree.parent,
        "gap": tree.gap,
        "row_node": node[rows],
        "row_person": person[rows] if structure.has_persons else [],
        "row_x": whole.x.T[rows],
        "row_y": y,
        "row_n": n,
        "row_information": information,
        "row_pull": pull,
        # A person's own effect hides some of what the row says of its cell.
        "row_kept": 1 / (1 + family.unit_variance * guess.person_variance * information),
    }
    return pack(parts, LAYOUT, CONSTANTS)


def _reference(sample: Sample, layout: Layout, guess: Correlations, prior_precision: float) -> _Reference:
    """Weighted least squares again and again, with each row's weight averaged over what its effects may be."""
    family, x, correlations = sample.family, layout.x, Correlations(*np.array(guess)[:, None])
    eta, variances = np.zeros(len(layout.y)), np.zeros(len(layout.y))
    for _ in range(60):
        mean, slope = family.expected_response(eta, np.sqrt(variances))
        information = np.maximum(layout.trials * slope, 1e-9)
        pull = layout.y - layout.trials * mean + information * eta
        effects = RowEffects(layout, correlations, information[None], family.unit_variance)
        columns = np.vstack([x * information, pull])
        explained = effects.solve(columns[None])[0]
        products = np.vstack([x, pull / information]) @ (columns - information * explained).T
        precision = products[:-1, :-1] + prior_precision * np.eye(len(x))
        beta = np.linalg.solve(precision, products[:-1, -1])
        step = beta @ (x - explained[:-1]) + explained[-1] - eta
        if family.has_constant_variance or np.abs(step).max() < _SETTLED:
            break
        eta, variances = eta + step.clip(-_LONGEST_STEP, _LONGEST_STEP), np.maximum(effects.variances[0], 0)
    return _Reference(information, pull, beta, precision, float(products[-1, -1] - beta @ products[:-1, -1]))
