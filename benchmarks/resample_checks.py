"""Bootstrap limits from the clusters' expansions, against those from exact refits of the same resamples."""

from collections.abc import Callable, Iterator
from copy import copy

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.datasets import Sources
from benchmarks.timing import Row
from icc_bayes.core.errors import DataError
from icc_bayes.data import prepare
from icc_bayes.inference.building import design_terms
from icc_bayes.inference.estimator import Estimator, Fit
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.intervals.bootstrap import KINDS, bootstrap
from icc_bayes.inference.methods import METHODS
from icc_bayes.inference.methods.choosing import variant_of

MODELS = (
    ("binary", "mixed"),
    ("binary", "beta-binomial"),
    ("ordinal", "mixed"),
    ("count", "mixed"),
    ("count", "negative-binomial"),
)
_SEEDS = range(4000, 4060)  # none of which was used to choose the tolerances


def against_exact_refits(sources: Sources) -> Iterator[Row]:
    for outcome_type, method in MODELS:
        gaps = []
        for seed in _SEEDS:
            try:
                gaps.append(largest_gap(awkward_model(outcome_type, method, seed)))
            except DataError:
                continue
        work = f"{method}, {outcome_type}, {len(gaps)} data sets"
        yield work, f"median {np.median(gaps):.2%}, largest {max(gaps):.2%} of the width", "exact refits", "", ""


def largest_gap(scales: list[Estimator], resamples: int = 2000) -> float:
    """Between any two 95% limits, as a share of the width. It is infinite if only one way gives an interval."""
    exact = refitted_by(scales[0].fit, scales)
    exact[0].for_checks = scales[0].for_checks  # both sides have that check, so only the polynomials differ
    gaps = [0.0]
    for ours, other in zip(bootstrap(scales, resamples, 1), bootstrap(exact, resamples, 1), strict=True):
        for kind in KINDS:
            limits, expected = (np.array(each.interval(kind, 0.95)[:2]) for each in (ours, other))
            if not np.isnan([limits, expected]).all():
                gaps.append(np.nan_to_num(np.abs(limits - expected).max() / np.ptp(expected), nan=np.inf))
    return max(gaps)


def refitted_by(fit: Callable[[np.ndarray], Fit], scales: list[Estimator]) -> list[Estimator]:
    """The same model, with every resample and the jackknife fitted in this way and in no other."""
    model = copy(scales[0])
    vars(model).update(fit=fit, for_resamples=lambda: fit, for_checks=lambda: None)
    return [model, *scales[1:]]


def awkward_model(outcome_type: str, method: str, seed: int) -> list[Estimator]:
    """Few or unequal clusters, skewed effects and covariates, and rare outcomes, mixed at random."""
    rng = np.random.default_rng(seed)
    k, size = rng.choice([8, 14, 25, 50, 120, 450]), rng.choice([3, 10, 40])
    cluster = np.repeat(np.arange(k), 1 + rng.poisson(min(size, 1500 / k) * rng.gamma(2, 0.5, k)))
    effects = rng.choice([0, 0.25, 0.6, 1.4]) * (rng.exponential(size=k) - 1 if seed % 3 else rng.normal(size=k))
    columns = {"age": rng.lognormal(0, 0.7, len(cluster)), "km": rng.exponential(size=k)[cluster]}
    columns["smokes"] = 1.0 * (rng.random(len(cluster)) < 0.1)
    eta = rng.choice([-3, -1.5, 0]) + effects[cluster] + 0.3 * (cluster % 2 + columns["age"] - columns["km"])
    y = {
        "binary": rng.binomial(1, expit(eta)),
        "ordinal": np.digitize(eta + rng.logistic(size=len(eta)), [-2, -1, 0.5]),
        "count": rng.poisson(np.exp(np.minimum(eta + 1, 4)) * rng.gamma(3, 1 / 3, len(eta))),
    }[outcome_type]
    frame = pd.DataFrame(columns | {"y": y, "cluster": cluster, "arm": cluster % 2})
    covariates = [name for name in columns if rng.random() < 0.5]
    data = prepare(frame, outcome="y", cluster="cluster", arm="arm", covariates=covariates, outcome_type=outcome_type)
    variant, data = variant_of(METHODS[method], data), METHODS[method].modelled(data)
    return variant.bind_each(checked_sample(data, (*design_terms(data), *data.covariates)), variant.estimands)
