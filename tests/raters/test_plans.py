"""The size of a study of reliability."""

import numpy as np
import pytest
from scipy import stats

import icc_bayes as ib
from benchmarks import rater_checks
from icc_bayes.core.note_codes import Code
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.estimators.mean_squares import mean_squares
from icc_bayes.raters.estimators.robust import robust_draws
from icc_bayes.raters.plans import shortcut_check
from icc_bayes.raters.plans.agreement import limits_of
from tests.raters.tables import LONG, codes, of_wide, wide


@pytest.mark.parametrize(
    ("keywords", "subjects"),
    [
        # presize 0.3.7, prec_icc
        ({"icc": 0.8, "raters": 2, "width": 0.2, "method": "bonett"}, 55),
        ({"icc": 0.85, "raters": 4, "width": 0.2, "method": "bonett"}, 20),
        # ICC.Sample.Size 1.1, with one tail
        ({"icc": 0.85, "raters": 4, "above": 0.75, "power": 0.9, "method": "walter"}, 65),
        # Agree 0.1.9, n_icc
        ({"icc": 0.7, "raters": 3, "above": 0.5, "method": "zou"}, 40),
        # Zou (2012), and Mondal et al. (2024), as SimplyAgree's tests quote them
        ({"icc": 0.6, "raters": 4, "width": 0.2, "power": 0.9, "method": "zou"}, 96),
        ({"icc": 0.6, "raters": 2, "above": 0.5}, 301),
        ({"icc": 0.7, "raters": 2, "width": 0.1, "power": 0.9}, 473),
    ],
)
def test_against_other_programs(keywords, subjects, matches):
    programs = "presize, ICC.Sample.Size, Agree and published tables"
    matches("`reliability_plan`", programs, "subjects", ib.reliability_plan(**keywords).subjects, subjects, abs=0)


@pytest.mark.parametrize("goal", [{"above": 0.5}, {"width": 0.3}])
def test_the_power_over_a_prior_is_that_of_simulated_f_intervals(goal):
    plan = ib.reliability_plan(icc=ib.priors.beta(21, 9), raters=3, **goal)
    rng, df = np.random.default_rng(1), (plan.subjects - 1, 2 * plan.subjects)
    icc = rng.beta(21, 9, 100_000)
    F = (1 + 2 * icc) / (1 - icc) * rng.f(*df, icc.size)
    low, high, one_sided = ((F / q - 1) / (F / q + 2) for q in stats.f.ppf([0.975, 0.025, 0.95], *df))
    assert plan.power == pytest.approx(np.mean(one_sided > 0.5 if "above" in goal else high - low <= 0.3), abs=0.005)


def test_bonetts_formula_says_how_seldom_it_reaches_its_width():
    plan = ib.reliability_plan(icc=0.8, raters=3, width=0.2, method="bonett")
    assert 0.4 < plan.power < 0.6 and Code.FORMULA_OPTIMISTIC in codes(plan)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "Give either width"),
        ({"above": 0.9}, "above must be below the ICC of 0.8"),
        ({"above": 0.6, "raters": 1}, "raters must be a whole number from 2"),
        ({"above": 0.6, "method": "bonett"}, "no formula for above"),
        ({"above": 0.6, "method": "zou", "rater_share": 0.1}, "one-way ICC at one number"),
        ({"above": 0.6, "fixed_raters": True}, "needs rater_share"),
        ({"above": 0.6, "icc": ib.priors.beta(6, 4)}, "only a 52% chance"),
        ({"above": 0.6, "icc": 80}, "For 80%, write 0.8"),
        pytest.param(
            {"above": 0.7, "rater_share": 0.5}, "No number of subjects.*about \\d+ raters", marks=pytest.mark.slow
        ),
    ],
)
def test_plans_that_cannot_be_made(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.reliability_plan(**{"icc": 0.8, "raters": 2} | keywords)


@pytest.mark.slow
def test_a_pilot_brings_its_form_its_uncertainty_and_its_doubts(monkeypatch):
    pilot = of_wide(wide(9, 2, icc=0.85), fixed_raters=True)
    monkeypatch.setattr(shortcut_check, "_ALLOWED", 1e-6)
    plan = ib.reliability_plan(icc=pilot, raters=2, width=0.3)
    assert (plan.form, plan.fixed_raters, plan.is_averaged) == ("agreement", True, True)
    assert codes(plan) == [Code.FEW_SUBJECTS, Code.AVERAGING_ROUGH]
    by_anova = of_wide(wide(), form="consistency", method="anova")
    assert Code.ESTIMATE_AS_KNOWN in codes(ib.reliability_plan(icc=by_anova, raters=3, width=0.3))


@pytest.mark.parametrize(("n", "k", "icc", "share"), [(97, 3, 0.4, 0.05), (172, 4, 0.7, 0.1), (30, 6, 0.9, 0.4)])
def test_a_plans_interval_is_as_wide_as_that_of_the_analysis(n, k, icc, share):
    ratios = []
    for seed in range(10):
        table = ib.simulate.ratings(n, k, icc=icc, rater_share=share, rng=seed)
        cells = Cells.of(table["subject"].to_numpy() - 1, table["rater"].to_numpy() - 1, table["score"].to_numpy())
        anova, result = mean_squares(cells), ib.reliability(table, **LONG)
        low, high = limits_of(anova, robust_draws(cells, anova).phi, False, (0.025, 0.975))
        ratios.append((high - low) / (result.high - result.low))
    assert np.mean(ratios) == pytest.approx(1, abs=0.006)


@pytest.mark.long
def test_a_plan_for_agreement_has_the_power_that_it_promises():
    keywords = {"icc": 0.8, "raters": 3, "above": 0.6}
    _, subjects, promised, simulated = rater_checks.power_of(500, keywords | {"rater_share": 0.1})
    assert float(simulated) == pytest.approx(float(promised), abs=0.055)  # three standard errors
    assert int(subjects) > 1.3 * ib.reliability_plan(**keywords).subjects
