"""A resample whose outcome does not vary has no ICC, and an ICC of zero is exactly zero."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.formatting import format_icc
from icc_bayes.data import prepare
from icc_bayes.inference.building import arm_term, build_sample
from icc_bayes.inference.gee.exchangeable import CONVENTIONS, LINKS, Gee

SITE = np.repeat(np.arange(12), [20, 45, 12, 30, 6, 9, 9, 15, 11, 8, 40, 25])
ARM, X = SITE % 2, np.random.default_rng(1).normal(size=len(SITE))
ODD = (SITE == 0) & (np.arange(len(SITE)) % 3 == 0)  # the only people who break each pattern below
PATTERNS = {
    "no events": ("binary", ODD),
    "all events": ("binary", ~ODD),
    "events by arm": ("binary", ARM ^ ODD),
    "events by covariate": ("binary", (X > 0) ^ ODD),
    "constant": ("continuous", 7.3 + ODD * X),
    "zero": ("continuous", ODD * X**2),
    "constant in each arm": ("continuous", 7.3 + 0.7 * ARM + ODD * X),
}


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("pattern", PATTERNS)
def test_gee_fails_without_the_one_cluster_that_varies(pattern, convention):
    kind, y = PATTERNS[pattern]
    frame = pd.DataFrame({"y": y * 1, "site": SITE, "arm": ARM, "x": X})
    data = prepare(frame, outcome="y", cluster="site", arm="arm", covariates=["x"], outcome_type=kind)
    sample = build_sample(data, data.covariates if "covariate" in pattern else arm_term(data) * ("arm" in pattern))
    weights = np.random.default_rng(2).integers(1, 4, (8, len(sample.counts))).astype(float)
    weights[:, sample.position[0]] = 0
    for link in LINKS if kind == "binary" else ("log", "identity"):
        assert np.isnan(Gee(sample, link, convention).fit(weights).icc).all(), link


@pytest.mark.parametrize("method", ["anova", "ancova", "fleiss-cuzick", "pearson", "gee", "mixed"])
def test_every_method_counts_the_resamples_that_miss_the_only_events(method):
    data = pd.DataFrame({"n": [200, 450, 120, 30, 60, 9, 90, 15, 110, 8, 40, 25], "y": [2] + [0] * 11})
    fit = ib.estimate(
        data.reset_index(),
        outcome="y",
        cluster="index",
        trials="n",
        method=method,
        interval="percentile",
        resamples=400,
        rng=1,
    )
    assert fit.bootstrap.failed / 400 == pytest.approx((11 / 12) ** 12, abs=0.07)  # three binomial SEs
    assert np.isnan(fit.low)


@pytest.mark.parametrize("method", ["fleiss-cuzick", "pearson", "gee"])
def test_an_icc_of_zero_is_zero_in_every_output(method, tmp_path):
    # Disagreement within clusters is (6 + 3 x 4) / 5 = 3.6, and 40 x 0.1 x 0.9 = 3.6 is expected by chance.
    data = pd.DataFrame({"n": 5, "y": [2, 1, 1, 1] + [0] * 6})
    fit = ib.estimate(data.reset_index(), outcome="y", cluster="index", trials="n", method=method, interval="linear")
    assert fit.estimate == pd.read_csv(fit.save(tmp_path / "fit.csv")).estimate[0] == 0
    assert ": 0.000 (SE" in str(fit)


def test_rounding_error_is_shown_as_zero_but_a_small_icc_is_not():
    assert [format_icc(value) for value in (1e-17, -2e-16, -0.0, 3e-7)] == ["0.000", "0.000", "0.000", "3e-07"]


@pytest.mark.parametrize("unit", [1, 1e-15])
def test_arms_with_equal_means_differ_by_zero_in_any_unit(unit):
    y = np.array([0.1, 0.2, 0.7, 0.4, 0.3, 0.9, 0.3, 0.9, 0.1, 0.7, 0.2, 0.4]) * unit
    data = pd.DataFrame({"y": y, "site": np.repeat(range(6), 2), "arm": np.repeat(["a", "b"], 6)})
    fit = ib.estimate(data, outcome="y", cluster="site", arm="arm", method="gee", interval="linear", regression=True)
    assert fit.regression.coefficient[0] / unit == pytest.approx(2.6 / 6)
    assert fit.regression.coefficient[1] == 0
