"""Periods and sub-clusters: against R, and against each method written out with whole matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.linalg import block_diag
from scipy.special import expit

import icc_bayes as ib
from tests.folders import REFERENCE
from tests.validation import kind_of

COHORT = pd.read_csv(REFERENCE / "cohort.csv")
WEDGE = {"cluster": "cluster", "period": "period", "arm": "treated", "covariates": ["age"]}
VALUES = pd.read_csv(REFERENCE / "levels.csv", comment="#")
CALLS = dict(list(VALUES.groupby(["outcome", "options"], sort=False)))
X = np.column_stack([pd.get_dummies(COHORT["period"]), COHORT[["treated", "age"]]]).astype(float)


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS, ids=" ".join)
def test_the_mixed_models_match_r(call, matches):
    keywords = {k: int(v) if v.isdigit() else v for k, v in (pair.split("=") for pair in call[1].split())}
    fit = ib.estimate(COHORT, outcome=call[0], **WEDGE, method="mixed", **keywords)
    for row in CALLS[call].itertuples():
        ours = getattr(fit, row.attribute)
        matches("`mixed`, periods and cohorts", row.source, kind_of(row.attribute), ours, row.value, abs=row.tolerance)


def indicators(*columns):
    return pd.get_dummies(COHORT.groupby(list(columns)).ngroup()).to_numpy(float)


def test_nested_anova_sets_three_quadratic_forms_equal_to_their_expectations():
    clusters, cells, y = indicators("cluster"), indicators("cluster", "period"), COHORT["score"].to_numpy()
    designs = [X, np.hstack([X, clusters]), np.hstack([X, cells])]
    residual_makers = [np.eye(len(y)) - each @ np.linalg.pinv(each, rcond=1e-10) for each in designs]
    traces = [[np.trace(z.T @ a @ z) for z in (clusters, cells, np.eye(len(y)))] for a in residual_makers]
    c, g, e = np.linalg.solve(traces, [y @ a @ y for a in residual_makers])
    for quantity, expected in {
        "icc": (c + g) / (c + g + e),
        "icc_between": c / (c + g + e),
        "cac": c / (c + g),
    }.items():
        fit = ib.estimate(COHORT, outcome="score", **WEDGE, method="ancova", quantity=quantity, resamples=20, rng=1)
        assert fit.estimate == pytest.approx(expected, abs=1e-9)


def plain_gee(outcome, structure, has_persons, is_maee, weights=None):
    """The ICC, the CAC or the decay, and the IAC. A weight scales a cluster's part in every sum."""
    cluster, period, person, y = (COHORT[name].to_numpy() for name in ("cluster", "period", "person", outcome))
    blocks = [np.flatnonzero(cluster == each) for each in np.unique(cluster)]
    w = np.ones(len(y)) if weights is None else weights[cluster - 1]
    distance, itself = np.abs(period[:, None] - period), np.eye(len(y), dtype=bool)
    together = (cluster[:, None] == cluster) & ~itself
    own = together & (person[:, None] == person) & has_persons
    in_cell, apart = together & (distance == 0), together & (distance > 0) & ~own
    beta, icc, kept, iac = np.zeros(X.shape[1]), 0.0, 0.0, 0.0

    def expected(icc, kept):
        return icc * (kept**distance if structure == "decay" else np.where(distance == 0, 1, kept))

    def mean(values, pairs):
        return np.sum(w[:, None] * values * pairs) / np.sum(w[:, None] * pairs)

    for _ in range(30):
        mu = expit(X @ beta) if outcome == "event" else X @ beta
        sd = np.sqrt(mu * (1 - mu)) if outcome == "event" else np.ones(len(y))
        d, e = X * sd[:, None], (y - mu) / sd
        working = itself + together * expected(icc, kept) + own * iac * (1 - icc)
        solved = block_diag(*(np.linalg.inv(working[np.ix_(rows, rows)]) for rows in blocks)) @ d
        inverse, corrected = np.linalg.inv(d.T @ (w[:, None] * solved)), e.copy()
        for rows in blocks if is_maee else ():
            corrected[rows] = np.linalg.solve(np.eye(len(rows)) - d[rows] @ inverse @ solved[rows].T, e[rows])
        products = np.outer(e, corrected)
        products /= 1 if outcome == "event" else w @ np.diag(products) / (w.sum() - (0 if is_maee else len(beta)))
        icc = mean(products, in_cell | apart if structure == "exchangeable" else in_cell)
        if structure == "decay":
            kept = optimize.brentq(lambda r: mean(expected(icc, r) - products, apart), 0, 1, xtol=1e-14)  # noqa: B023
        else:
            kept = 1 if structure == "exchangeable" else mean(products, apart) / icc
        iac = mean(products - expected(icc, kept), own) / (1 - icc) if has_persons else 0
        beta = beta + inverse @ solved.T @ (w * e)
    return {"icc": icc, "decay" if structure == "decay" else "cac": kept, "iac": iac}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("outcome", "structure", "has_persons", "convention"),
    [
        ("event", "nested-exchangeable", False, "liang-zeger"),
        ("score", "nested-exchangeable", True, "maee"),
        ("event", "decay", True, "maee"),
        ("score", "decay", False, "liang-zeger"),
        ("event", "exchangeable", True, "liang-zeger"),
        ("event", "exchangeable", False, "maee"),
    ],
)
def test_gee_and_maee(outcome, structure, has_persons, convention):
    expected = plain_gee(outcome, structure, has_persons, convention == "maee")
    keywords = {"structure": structure, "person": "person" if has_persons else None, "convention": convention}
    for quantity, value in expected.items():
        if value not in (0, 1):  # else the structure lacks it
            fit = ib.estimate(
                COHORT, outcome=outcome, **WEDGE, **keywords, method="gee", interval="linear", quantity=quantity
            )
            assert fit.estimate == pytest.approx(value, abs=1e-6)


@pytest.mark.slow
def test_gees_sandwich_is_the_spread_of_each_clusters_influence():
    def at(weights):
        return plain_gee("score", "nested-exchangeable", False, False, weights)["cac"]

    centre = at(np.ones(18))
    influence = [(at(1 + step) - centre) / 1e-5 for step in 1e-5 * np.eye(18)]
    fit = ib.estimate(COHORT, outcome="score", **WEDGE, method="gee", interval="linear", quantity="cac")
    # The sandwich leaves out the correlations' effect on the coefficients, which vanishes with more clusters.
    assert fit.se == pytest.approx(np.sqrt(18) * np.std(influence), rel=0.03)


@pytest.mark.slow
def test_nested_quadrature_and_its_observed_scale_against_sums_over_a_grid():
    cells = COHORT.groupby(["cluster", "period"], as_index=False)["event"].agg(events="sum", people="size")
    events, people, z = cells["events"].to_numpy(), cells["people"].to_numpy(), np.linspace(-6, 6, 49)
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()

    def risks(intercept, cluster_sd, cell_sd):
        return expit(intercept + cluster_sd * z[:, None] + cell_sd * z)

    def minus_log_likelihood(parameters):
        p = risks(*parameters)[..., None]
        given_cluster = np.log(weights @ (p**events * (1 - p) ** (people - events)))
        return -np.log(weights @ np.exp(given_cluster @ pd.get_dummies(cells["cluster"]).to_numpy(float))).sum()

    best = optimize.minimize(minus_log_likelihood, [0, 0.5, 0.5], method="Nelder-Mead", options={"xatol": 1e-5}).x
    c, g, p = *best[1:] ** 2, risks(*best)
    m = weights @ p @ weights
    icc, between = (np.array([weights @ p**2 @ weights, weights @ (p @ weights) ** 2]) - m**2) / (m * (1 - m))
    expected = {("icc", "latent"): (c + g) / (c + g + np.pi**2 / 3), ("cac", "latent"): c / (c + g)}
    expected |= {("icc", "observed"): icc, ("icc_between", "observed"): between, ("cac", "observed"): between / icc}
    columns = {"outcome": "events", "trials": "people", "cluster": "cluster", "subcluster": "period"}
    for (quantity, scale), value in expected.items():
        fit = ib.estimate(cells, **columns, method="mixed", quantity=quantity, scale=scale)
        assert fit.estimate == pytest.approx(value, abs=2e-4)
        assert fit.low < fit.estimate < fit.high
