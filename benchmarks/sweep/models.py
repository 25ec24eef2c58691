"""The mixed models' estimates and limits, and the quadrature engine of one level, against plain computations.

Each check passes over the designs that are too large for its slow side.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import icc_bayes as ib
from benchmarks.resample_checks import refitted_by
from benchmarks.sweep import plain_models as plain
from benchmarks.sweep.designs import Design
from benchmarks.sweep.gaps import TOLERANCE, Gap
from benchmarks.sweep.plain_fits import posterior_limits, profile_limits
from benchmarks.sweep.plain_structured import PlainSearch
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import has_code
from icc_bayes.data import prepare
from icc_bayes.icc.posterior_fitting import group_samples
from icc_bayes.inference.estimator import Estimator
from icc_bayes.inference.intervals.bootstrap import bootstrap
from icc_bayes.inference.methods import METHODS
from icc_bayes.inference.methods.choosing import variants_for
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand, K

_MIXED = {
    "continuous": plain.PlainNormal,
    "binary": plain.PlainLogistic,
    "ordinal": plain.PlainOrdinal,
    "count": plain.PlainPoisson,
    "rate": plain.PlainPoisson,
}
_ALTERNATIVES = {"beta-binomial": plain.PlainBetaBinomial, "negative-binomial": plain.PlainNegativeBinomial}
_DOUBTS = (Code.INTEGRATION_ERROR, Code.INTEGRATION_BOUND, Code.LIKELIHOOD_APPROXIMATE)
_NO_LIMIT = (Code.NOT_PROFILED, Code.OPEN_LIMIT, Code.NO_BOOTSTRAP_INTERVAL)  # they count if the slow side differs
# Rows times the square of the number of parameters, as Newton's method costs; and rows, as the importance sample does.
_MOST_FOR_SEARCH, _MOST_FOR_SAMPLE = 20_000, 400
_MOST_STRUCTURED_COST, _MOST_LOGISTIC_ROWS = 30_000, 60
_RESAMPLES, _MOST_RESAMPLED = 300, 2500


def quadrature(design: Design) -> Iterator[Gap]:
    if not _has_one_level(design):
        return
    model = _MIXED[design.family](sample_of(design))
    if not _is_affordable(model) or (len(model.start) and model.n_rows > _MOST_FOR_SAMPLE):
        return
    fit = ib.posterior(design.frame, **design.columns, engine="quadrature", rng=design.seed, progress=False)
    draws = fit.parts[0].draws
    for estimand, slow in zip(draws, posterior_limits(model, with_observed=len(draws) > 1), strict=True):
        yield _gap(
            "quadrature, one level", estimand, np.quantile(draws[estimand], [0.025, 0.5, 0.975]), slow, fit.notes
        )


def profiles(design: Design) -> Iterator[Gap]:
    for method in _methods(design) if _has_one_level(design) else ():
        model = (_ALTERNATIVES.get(method) or _MIXED[design.family])(sample_of(design, method))
        if _is_affordable(model):
            estimands = variants_for(model.sample)[method].estimands
            for estimand, slow in zip(estimands, profile_limits(model, len(estimands) > 1), strict=True):
                row = _estimate(design, method, estimand)
                yield _gap("profile, one level", estimand, [row.low, row.estimate, row.high], slow, row.notes)


def structured_profiles(design: Design) -> Iterator[Gap]:
    if _has_one_level(design) or not _methods(design):
        return
    sample = sample_of(design)
    variant, is_binary = variants_for(sample)["mixed"], design.family == "binary"
    checks_laplace = is_binary and sample.structure.decays and not sample.structure.has_persons
    model = variant.bind(sample, variant.estimands[0])
    if model.cost > _MOST_STRUCTURED_COST or (is_binary and len(sample.y) > _MOST_LOGISTIC_ROWS):
        return
    if np.isnan(model.full.icc[0]):
        return
    # Two of its quantities, which keeps the time in bounds.
    able = [each for each in variant.estimands if np.isfinite(model.for_estimand(each).full.icc[0])]
    search = PlainSearch(model)
    for index in np.random.default_rng(design.seed).permutation(len(able))[:2]:
        row, slow = _estimate(design, "mixed", able[index]), search.limits(able[index])
        # Laplace's method is on both sides, so a note about its accuracy would excuse nothing.
        notes = () if checks_laplace and not np.isnan(row.low) else row.notes
        yield _gap("profile, several correlations", able[index], [row.low, row.estimate, row.high], slow, notes)


def resamples(design: Design) -> Iterator[Gap]:
    """Percentile limits, against those from fitting each resample as the data are: no polynomial, and many starts.

    With so few resamples, BCa's would jump whenever one replicate crossed the estimate.
    """
    for method in _methods(design):
        sample = sample_of(design, method)
        variant = variants_for(sample)[method]
        model = variant.bind(sample, variant.estimands[0])
        if _cost_of_refit(model) > _MOST_RESAMPLED or np.isnan(model.full.icc[0]) or not (afresh := model.for_checks()):
            continue
        row = _estimate(
            design, method, variant.estimands[0], interval="percentile", resamples=_RESAMPLES, rng=design.seed
        )
        (slow,) = bootstrap(refitted_by(afresh, [model]), _RESAMPLES, (row.seed, 0), threads=1)
        low, high, _ = slow.interval("percentile", 0.95)
        if not np.isnan([low, row.low]).all():
            fast = [row.low, row.estimate, row.high]
            yield _gap("bootstrap", variant.estimands[0], fast, [low, slow.estimate, high], row.notes)


def _has_one_level(design: Design) -> bool:
    return design.structure in ("one level", "exchangeable")


def _methods(design: Design) -> list[str]:
    """Those that maximise a likelihood, and take this design."""
    data = prepare(design.frame, **design.columns)
    able = [name for name in variants_for(data) if name in ("mixed", *_ALTERNATIVES)]
    has_repeats = data.n > data.n_clusters and data.y.max() > 1
    return [name for name in able if name != "negative-binomial" or has_repeats]


def sample_of(design: Design, method: str = "mixed") -> Sample:
    return group_samples(METHODS[method].modelled(prepare(design.frame, **design.columns)), by_arm=False)["overall"]


def _is_affordable(model: plain.PlainModel) -> bool:
    return model.n_rows * len(model.start) ** 2 <= _MOST_FOR_SEARCH


def _cost_of_refit(model: Estimator) -> float:
    sample = model.sample
    if sample.cell_index:
        return model.cost * (4 if sample.family.has_units else 10)
    return len(sample.y) * (1 + sample.n_coefficients)


def _estimate(design: Design, method: str, estimand: Estimand, **options: Any) -> ib.Estimate:
    which = {"quantity": estimand.quantity, "scale": estimand.scale}
    return ib.estimate(design.frame, **design.columns, method=method, **which, **options)


def _gap(path: str, estimand: Estimand, fast: Any, slow: Any, notes: tuple[str, ...]) -> Gap:
    if estimand == K and np.isinf([fast, slow]).any():  # an interval with no upper limit has no width
        fast, slow = K.to_unit(np.array([fast, slow]))
    gap = Gap(path, estimand.label, np.array(fast), np.array(slow), any(has_code(note, *_DOUBTS) for note in notes))
    if gap.share > TOLERANCE and any(has_code(note, *_NO_LIMIT) for note in notes):
        return replace(gap, noted=True)
    return gap
