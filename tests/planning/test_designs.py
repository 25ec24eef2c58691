"""The power of each design, against other software, closed forms and a covariance of every measurement."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import icc_bayes as ib
from icc_bayes import DataError, IccWarning, power, sample_size
from icc_bayes.core.note_codes import Code
from icc_bayes.model.structures import structure_named
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs.least_squares import effect_variance, effective_size

BASE = {"difference": 0.3, "sd": 1, "icc": 0.05, "cluster_size": 20, "clusters": 3}
WEDGE = BASE | {"design": "stepped-wedge", "sequences": 4}
RATES = {"rates": (0.01, 0.005), "exposure": 2000, "k": 0.25}
quiet = pytest.mark.filterwarnings("ignore::icc_bayes.IccWarning")


def variance(plan):
    return float(plan.trial.variance(plan.icc.at_medians))


def without(keywords, *names):
    return {name: value for name, value in keywords.items() if name not in names}


@quiet
@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        pytest.param(WEDGE | {"cac": 1, "test": "z"}, 0.866823, id="swCRTdesign"),
        pytest.param(WEDGE | {"cac": 0.8, "test": "z"}, 0.811837, id="swCRTdesign, cac"),
        pytest.param(WEDGE | {"cac": 0.8, "iac": 0.5, "test": "z"}, 0.946626, id="swCRTdesign, cohort"),
        pytest.param(WEDGE | {"decay": 0.8, "test": "z"}, 0.783162, id="SteppedPower"),
        pytest.param(WEDGE | {"cac": 0.8, "transition": 1, "test": "z"}, 0.568848, id="Shiny CRT Calculator"),
        pytest.param(
            BASE | {"design": "crossover", "clusters": 4, "cluster_size": 30, "cac": 0.5, "df": 13},
            0.644959,
            id="powertools, crossover",
        ),
        pytest.param(
            BASE | {"design": "baseline", "clusters": 8, "cluster_size": 30, "cac": 0.4, "iac": 0.5},
            0.585023,
            id="powertools, baseline",
        ),
        pytest.param(
            BASE | {"difference": 0.25, "icc": 0.15, "cac": 2 / 3, "subclusters": 3, "clusters": 20},
            0.567615,
            id="PowerUpR, three levels",
        ),
        pytest.param(
            BASE | {"icc": 0.1, "matching": 0.6, "cluster_size": 30, "clusters": 12}, 0.715558, id="PowerUpR, pairs"
        ),
        pytest.param(
            BASE | {"difference": 0, "margin": 0.3, "cluster_size": 25, "clusters": 15},
            0.762247,
            id="powertools, non-inferiority",
        ),
        pytest.param(
            BASE | {"difference": 0.05, "margin": 0.35, "direction": "decrease", "cluster_size": 25, "clusters": 15},
            0.762247,
            id="the same, where less is better",
        ),
    ],
)
def test_power_matches_other_software(keywords, expected, matches):
    programs = "swCRTdesign, SteppedPower, the Shiny CRT Calculator, powertools and PowerUpR"
    matches("`power`, other designs", programs, "power", power(**keywords).power, expected, abs=1e-4)


@quiet
def test_rates_match_hayes_and_bennett_without_their_added_cluster():
    z = stats.norm.isf(0.025) + stats.norm.ppf(0.8)
    theirs = z**2 * (0.015 / 2000 + 0.25**2 * (0.01**2 + 0.005**2)) / 0.005**2
    plan = sample_size(**RATES, test="z")
    assert plan.unrounded == pytest.approx(theirs, rel=1e-4)
    assert (plan.clusters, plan.people, plan.cluster_size, plan.exposure) == ((5, 5), None, None, 2000)
    assert plan.design_effect == pytest.approx((1 + 0.25**2 * 20, 1 + 0.25**2 * 10))


def every_measurement(layout, clusters, size, stayers, sds, icc, between, iac):
    """GLS with a row for each measurement, of whom the first ``stayers`` in a cell are the same people throughout."""
    periods, information = len(layout[0]), 0
    for sequence, count in zip(layout, clusters, strict=True):
        rows = [(t, place, int(mark)) for t, mark in enumerate(sequence) if mark != "." for place in range(size)]
        t, place, treated = np.array(rows).T
        gap, same_place = abs(t[:, None] - t), place[:, None] == place
        own = same_place * np.where(gap == 0, 1, iac * (place < stayers))
        covariance = np.outer(sds[treated], sds[treated]) * (icc * between(gap) + (1 - icc) * own)
        x = np.column_stack([np.eye(periods)[t], treated])
        information += count * x.T @ np.linalg.solve(covariance, x)
    return np.linalg.pinv(information)[-1, -1]


@quiet
@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(st.text("01.", min_size=4, max_size=4), max_size=3), st.booleans(), st.booleans(), st.integers(0, 99))
def test_any_layout_matches_least_squares_on_every_measurement(more, decays, is_cohort, seed):
    rng, layout = np.random.default_rng(seed), ["0..1", "1..1", *(row for row in more if row != "....")]
    (icc, share, iac), sds = rng.uniform(0.02, 0.9, 3), rng.uniform(0.5, 2, 2)
    clusters = rng.integers(2, 6, len(layout)).tolist()
    keywords = {"decay" if decays else "cac": share} | ({"iac": iac} if is_cohort else {})
    plan = power(design=layout, clusters=clusters, cluster_size=3, difference=1, sd=sds, icc=icc, **keywords)
    between = (lambda gap: share**gap) if decays else (lambda gap: np.where(gap, share, 1))
    assert variance(plan) == pytest.approx(
        every_measurement(layout, clusters, 3, 3 * is_cohort, sds, icc, between, iac), rel=1e-6
    )


def test_an_open_cohort_lies_between_a_closed_one_and_cross_sections():
    closed, half, renewed = (power(**WEDGE, cac=0.8, iac=0.5, churn=churn) for churn in (0, 0.5, 1))
    assert closed.power > half.power > renewed.power == pytest.approx(power(**WEDGE, cac=0.8).power)
    assert half.power == pytest.approx(power(**WEDGE, cac=0.8, iac=0.25).power)
    assert (closed.people, half.people, renewed.people) == ((60,) * 4, (180,) * 4, (300,) * 4)
    assert closed.measurements == (300,) * 4


def test_a_crossover_and_a_baseline_have_their_closed_forms():
    """The first is that of a difference of two means, and the second that of a regression on the first."""
    keywords, one_period = BASE | {"clusters": 6, "cac": 0.7}, 1 + 19 * 0.05
    assert power(**keywords, design="crossover").design_effect == pytest.approx([one_period - 20 * 0.05 * 0.7] * 2)
    r = (20 * 0.05 * 0.7 + 0.95 * 0.4) / one_period
    assert variance(power(**keywords, design="baseline", iac=0.4)) == pytest.approx(2 * one_period * (1 - r**2) / 120)


def test_the_closed_forms_of_one_period_agree_with_the_core():
    def core(conditions, clusters, persistence, **more):
        correlations, structure = Correlations(np.array(0.05), persistence, 0.0), structure_named("nested-exchangeable")
        return effect_variance(
            np.array(conditions), np.array(clusters), np.array(1.0), structure, correlations, size=20, **more
        )

    keywords, more = BASE | {"clusters": (8, 12)}, {"cv": 0.7, "r2_within": 0.2, "r2_between": 0.5}
    assert variance(power(**keywords, **more, weighting="optimal")) == pytest.approx(
        core([[0], [1]], (8, 12), 1, **more)
    )
    assert variance(power(**keywords, subclusters=3, cac=0.6)) == pytest.approx(core([[0] * 3, [1] * 3], (8, 12), 0.6))
    assert variance(power(**BASE | {"clusters": 8}, matching=0.6)) == pytest.approx(core([[0, 1], [1, 0]], (4, 4), 0.6))


@pytest.mark.parametrize("cv", [0.01, 0.6, 2, 10])
@pytest.mark.parametrize("ratio", [0, 0.001, 0.3, 50])
def test_the_average_over_gamma_sizes_matches_adaptive_quadrature(cv, ratio):
    sizes = stats.gamma(cv**-2, scale=30 * cv**2)
    limits = np.log([max(sizes.ppf(1e-13), 1e-20), sizes.isf(1e-15)])
    expected = integrate.quad(
        lambda log: np.exp(2 * log + sizes.logpdf(np.exp(log))) / (1 + ratio * np.exp(log)), *limits, limit=200
    )[0]
    assert effective_size(np.array(ratio), 30, cv) == pytest.approx(expected, rel=1e-6)


def test_unequal_clusters_over_periods_average_the_information():
    plan = power(**WEDGE, decay=0.8, iac=0.3, cv=0.6)
    gap = abs(np.arange(5)[:, None] - np.arange(5))
    sizes = stats.gamma(0.6**-2, scale=20 * 0.6**2).ppf((np.arange(4000) + 0.5) / 4000)[:, None, None]
    precision = np.linalg.inv(0.05 * 0.8**gap + 0.95 * np.where(gap, 0.3, 1) / sizes).mean(axis=0)
    xs = [np.column_stack([np.eye(5), list(map(int, row))]) for row in plan.layout]
    assert variance(plan) == pytest.approx(np.linalg.inv(sum(3 * x.T @ precision @ x for x in xs))[-1, -1], rel=1e-4)


def test_optimal_weights_cost_less_than_equal_ones_and_more_than_equal_sizes():
    keywords = BASE | {"clusters": 20}
    equal, optimal, people = (
        power(**keywords),
        power(**keywords, cv=0.7, weighting="optimal"),
        power(**keywords, cv=0.7),
    )
    assert equal.power > optimal.power > people.power
    assert optimal.ceiling == pytest.approx(equal.ceiling)


@quiet
def test_ceilings():
    assert power(**WEDGE, cac=1).ceiling == 1
    like_parallel = power(**BASE | {"clusters": 6}, design="00/11", cac=1)
    assert like_parallel.ceiling == pytest.approx(power(**BASE | {"clusters": 6}).ceiling, abs=1e-6)
    assert power(**WEDGE | {"difference": 0.1}, cac=0.8, cv=0.5).ceiling == pytest.approx(
        power(**WEDGE | {"difference": 0.1, "cluster_size": 10**7}, cac=0.8).power, abs=1e-4
    )


DESIGNS = {
    "wedge": WEDGE | {"decay": 0.8, "cv": 0.4, "attrition": 0.1, "cluster_loss": 0.1},
    "baseline": BASE | {"design": "baseline", "clusters": 12, "cac": 0.7, "iac": 0.4, "r2_within": 0.2},
    "three levels": BASE | {"clusters": 12, "subclusters": 4, "cac": 0.5},
    "pairs": BASE | {"clusters": 14, "matching": 0.5},
    "margin": BASE | {"clusters": 20, "margin": 0.25, "difference": -0.02, "direction": "decrease"},
}
DESIGNS["wedge"] |= {"clusters": 5}


@quiet
@pytest.mark.parametrize("keywords", DESIGNS.values(), ids=DESIGNS)
def test_what_is_solved_for_is_the_least_that_would_do(keywords):
    for name in ("clusters", "cluster_size"):
        plan = sample_size(**without(keywords, name))
        found = plan.clusters[0] if name == "clusters" else plan.cluster_size
        assert power(**keywords | {name: found - 1}).power < 0.8 <= power(**keywords | {name: found}).power
        assert found - 1 < plan.unrounded <= found
    difference = sample_size(**without(keywords, "difference")).difference
    assert power(**keywords | {"difference": difference}).power == pytest.approx(0.8, abs=1e-5)


@pytest.mark.parametrize("direction", ["increase", "decrease"])
def test_solving_for_a_rate_a_proportion_within_a_margin_and_an_exposure(direction):
    found = sample_size(**RATES | {"rates": 0.01}, clusters=10, direction=direction).rates
    assert (found[1] > found[0]) == (direction == "increase")
    assert power(**RATES | {"rates": found}, clusters=10).power == pytest.approx(0.8)

    keywords = without(WEDGE, "difference", "sd") | {"cac": 0.8, "margin": 0.2, "direction": direction}
    found = sample_size(**keywords, proportions=0.5).proportions
    assert (found[1] < 0.5) == (direction == "increase")  # it may be somewhat worse, and still be shown non-inferior
    assert power(**keywords, proportions=found).power == pytest.approx(0.8, abs=1e-4)

    plan = sample_size(**without(RATES, "exposure"), clusters=10)
    assert (plan.solved_for, plan.exposure) == ("exposure", np.ceil(plan.unrounded))
    assert power(**RATES | {"exposure": plan.unrounded}, clusters=10).power == pytest.approx(0.8)


def test_too_few_clusters_for_any_size_are_told_how_many_would_do():
    with pytest.raises(DataError, match=r"1 cluster per sequence: .* stops at .* are \d+ clusters per sequence, of"):
        sample_size(**without(WEDGE, "cluster_size") | {"clusters": 1, "cac": 0.3})
    with pytest.raises(DataError, match=r"No exposure gives .* units of person-time each"):
        sample_size(rates=(0.01, 0.009), k=0.4, clusters=5)


def test_a_lost_cluster_takes_its_pair_with_it():
    lossy = power(**BASE | {"clusters": 100}, matching=0.5, cluster_loss=0.1)
    assert lossy.power == pytest.approx(power(**BASE | {"clusters": 81}, matching=0.5).power)
    assert lossy.df == pytest.approx(80)


@quiet
def test_independent_priors_are_averaged_as_random_draws_would_be():
    icc, cac, iac = ib.priors.beta(2, 30), ib.priors.beta(6, 2, scale="cac"), ib.priors.beta(3, 4, scale="iac")
    plan = power(**WEDGE | {"icc": icc}, cac=cac, iac=iac, churn=ib.priors.beta(2, 5), test="z")
    rng = np.random.default_rng(1)
    iccs, cacs, iacs, churns = (rng.beta(*ab, 40_000) for ab in ((2, 30), (6, 2), (3, 4), (2, 5)))
    draws = CorrelationValues(np.column_stack([iccs, iccs]), cac=cacs, iac=iacs, churn=churns)
    powers = stats.norm.cdf(plan.trial.noncentrality(draws) - 1.959964)
    assert plan.expected_power == pytest.approx(powers.mean(), abs=0.002)
    assert plan.chance_of_target == pytest.approx((powers > 0.8).mean(), abs=0.015)
    by = {
        criterion: sample_size(**without(WEDGE, "clusters") | {"icc": icc}, cac=cac, criterion=criterion, power=0.9)
        for criterion in ("median", "expected", "chance")
    }
    assert by["median"].unrounded < by["expected"].unrounded < by["chance"].unrounded
    assert by["chance"].chance_of_target >= 0.8


@pytest.fixture(scope="module")
def cohort():
    frame = ib.simulate.normal([15] * 30, icc=0.1, periods=3, cac=0.7, iac=0.4, rng=2)
    frame["period"] = np.array(["2020-01-01", "2020-04-01", "2020-07-01"], dtype="datetime64[D]")[frame["period"] - 1]
    return ib.posterior(frame, outcome="y", cluster="cluster", period="period", person="person", method="robust")


def test_a_result_brings_its_cac_jointly_and_its_iac_only_with_churn(cohort):
    plan = power(**WEDGE | {"icc": cohort}, churn=0)
    icc, cac, iac = (cohort.draws(quantity=name) for name in ("icc", "cac", "iac"))
    nodes = plan.icc.nodes
    assert stats.spearmanr(nodes.by_arm[:, 1], nodes.cac)[0] == pytest.approx(stats.spearmanr(icc, cac)[0], abs=0.06)
    assert stats.spearmanr(icc, cac)[0] > 0.15
    shifts = plan.trial.noncentrality(CorrelationValues(np.column_stack([icc, icc]), cac=cac, iac=iac))
    assert plan.expected_power == pytest.approx(stats.nct.sf(stats.t.isf(0.025, 10), 10, shifts).mean(), abs=0.003)
    assert "periods of three months" in plan.protocol
    assert "periods of three months" in plan.facts["They hold for"]

    fresh = power(**WEDGE | {"icc": cohort})
    assert tuple(fresh.icc.others) == ("cac",)
    assert any(note.code == Code.IAC_UNUSED for note in fresh.notes)
    assert power(**WEDGE | {"icc": cohort}, cac=cohort).power == pytest.approx(fresh.power)
    stated = power(**WEDGE | {"icc": cohort}, decay=0.5)
    assert (tuple(stated.icc.others), stated.icc.at_medians.decay) == (("decay",), 0.5)
    assert any("periods of three months" in note for note in power(**BASE | {"icc": cohort, "clusters": 9}).notes)


def test_a_periods_cac_never_serves_for_subclusters_nor_the_reverse(cohort):
    classes = ib.posterior(ib.load_example("school-classes"), method="robust")
    three = BASE | {"clusters": 9, "subclusters": 3}
    assert power(**three | {"icc": classes}).icc.at_medians.cac == pytest.approx(
        np.median(classes.draws(quantity="cac"))
    )
    for keywords in (
        three | {"icc": cohort},
        three | {"cac": cohort},
        three | {"cac": cohort.as_prior().margin("cac")},
        three | {"cac": ib.priors.published("cac")},
        WEDGE | {"icc": classes},
        WEDGE | {"cac": classes.as_prior(quantity="cac")},
    ):
        with pytest.raises(DataError, match="never serves"):
            power(**keywords)
    with pytest.raises(DataError, match="never serves"):
        ib.posterior(ib.load_example("school-classes"), method="robust", prior=ib.priors.published("cac"))


def test_k_may_be_a_prior_past_1_or_a_result():
    prior = ib.priors.from_interval(0.3, 1.5, scale="k")
    plan = power(**RATES | {"k": prior}, clusters=60, test="z")
    k = prior.quantile((np.arange(5000) + 0.5) / 5000)
    shifts = 0.005 / np.sqrt((0.015 / 2000 + k**2 * 1.25e-4) / 60)
    assert plan.power == pytest.approx(stats.norm.cdf(shifts - 1.959964).mean(), abs=1e-3)
    frame = ib.simulate.gamma_rates([40] * 20, rate=0.5, k=0.3, exposure=2, rng=1)
    fit = ib.posterior(frame, outcome="y", cluster="cluster", exposure="exposure", method="robust")
    assert power(**RATES | {"k": fit}, clusters=20).icc.at_medians.by_arm[0] == pytest.approx(
        np.median(fit.draws()), rel=1e-3
    )


@quiet
def test_a_latent_icc_is_converted_once_over_several_periods():
    keywords = without(WEDGE, "difference", "sd") | {"proportions": (0.2, 0.3), "cac": 0.8}
    assert (
        power(**keywords, scale="latent").power == power(**keywords | {"icc": ib.latent_to_observed(0.05, 0.25)}).power
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (WEDGE, "needs cac or decay.*however far apart"),
        (WEDGE | {"cac": 0.8, "decay": 0.8}, "cac cannot go with decay"),
        (WEDGE | {"cac": 1.2}, "No covariance"),
        (WEDGE | {"decay": -0.1}, "No covariance"),
        (WEDGE | {"cac": 80}, "write 0.8"),
        (WEDGE | {"cac": "high"}, "cac must be a number"),
        (WEDGE | {"cac": 0.8, "iac": 1}, "below 1"),
        (WEDGE | {"cac": 0.8, "churn": 0.2}, "needs iac"),
        (WEDGE | {"cac": ib.priors.published("decay")}, "was given the decay"),
        (WEDGE | {"cac": ib.priors.published("primary-care")}, "was given the ICC"),
        (WEDGE | {"cac": 0.8, "icc": (0.05, 0.1)}, "for one period only"),
        (WEDGE | {"cac": 0.8, "weighting": "people"}, "for one period"),
        (WEDGE | {"cac": 0.8, "clusters": (3, 4)}, "2 values, and the design has 4"),
        (WEDGE | {"cac": 0.8, "subclusters": 3}, "periods or sub-clusters"),
        (WEDGE | {"cac": 0.8, "matching": 0.3}, "matching cannot go with a design of several"),
        (WEDGE | {"cac": 0.8, "df": 9, "test": "z"}, "df is for the t test"),
        (WEDGE | {"cac": 0.8, "iac": 0.9, "difference": None, "sd": None, "proportions": (0.1, 0.3)}, "pass 0.509"),
        (BASE | {"design": "crossover", "cac": 0.8, "clusters": 1}, "too few"),
        (BASE | {"cac": 0.8}, "needs a design of several periods or subclusters"),
        (BASE | {"iac": 0.3}, "needs a design of several periods"),
        (BASE | {"subclusters": 3}, "subclusters needs cac"),
        (BASE | {"matching": 0.3, "cv": 0.5}, "matching cannot go with cv"),
        (BASE | {"matching": 0.3, "clusters": (5, 6)}, "as many clusters"),
        (BASE | {"margin": -0.2}, "must be above 0"),
        (BASE | {"margin": 0.3, "direction": "decrease"}, "at or beyond the margin"),
        (BASE | {"direction": "decrease"}, "there is none"),
        (BASE | {"margin": 0.3, "difference": None, "sd": None, "proportions": (0.2, 0.2)}, "cannot pass"),
        (BASE | {"k": 0.3}, "needs rates"),
        (BASE | {"icc": None}, "icc is needed"),
        (RATES | {"clusters": 9, "icc": 0.05}, "rates cannot go with icc"),
        (RATES | {"clusters": 9, "design": "crossover"}, "rates cannot go with a design"),
        (RATES | {"clusters": 9, "k": None}, "rates need k"),
        (RATES | {"clusters": 9, "k": -1}, "above 0"),
        (RATES | {"clusters": 9, "k": ib.priors.beta(1, 9)}, "was given the ICC"),
        (RATES | {"clusters": 9, "exposure": None}, "power needs exposure"),
    ],
)
def test_bad_input_is_explained(keywords, message):
    with pytest.raises(DataError, match=message):
        power(**keywords)


@pytest.mark.parametrize(
    ("keywords", "note"),
    [
        (WEDGE | {"cac": 0.8}, None),
        (WEDGE | {"cac": 1}, "never changes"),
        (WEDGE | {"cac": 0.8, "df": 200}, "usual 10 degrees of freedom"),
        (WEDGE | {"cac": 0.8, "clusters": 1}, "fewer than 8 clusters"),
        (WEDGE | {"cac": 0.8, "cluster_loss": 0.1}, "losing more by chance"),
        (WEDGE | {"cac": 0.8, "cv": 1}, "where the large ones fall"),
        (WEDGE | {"cac": 0.95, "cv": 0.5}, "changes little between periods"),
        (WEDGE | {"cac": 0.8, "icc": 0.002}, "cannot put it below 0"),
        (WEDGE | {"cac": 0.8, "difference": None, "sd": None, "proportions": (0.1, 0.03)}, "very skewed"),
        (BASE | {"design": "baseline", "clusters": 20, "cac": 0.8, "sd": (2, 1)}, "takes them as equal"),
        (RATES | {"clusters": 8, "exposure": 50}, "expects only 2.0 events"),
    ],
)
def test_doubtful_plans_say_so(keywords, note):
    with pytest.warns(IccWarning) if note else nullcontext():
        notes = power(**keywords).notes
    assert any(note in each for each in notes) if note else not notes


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("keywords", [*DESIGNS.values(), RATES | {"clusters": 9}], ids=[*DESIGNS, "rates"])
def test_a_plan_is_saved_drawn_and_repeated(keywords, tmp_path):
    from icc_bayes.planning.report.documents import plan_call

    if "cac" in keywords:
        keywords = keywords | {"cac": ib.priors.beta(7, 3, scale="cac")}
    plan = power(**keywords)
    back = ib.load(plan.save(tmp_path / "plan.json"))
    assert (repr(back), back.table.equals(plan.table)) == (repr(plan), True)
    exec(plan_call(back), names := {})
    assert names["result"].power == plan.power
    page = back.save(tmp_path / "plan.html").read_text(encoding="utf-8")
    assert page.count("<figure") == 1 + (plan.trial.periods > 1) + bool(plan.icc.others)
    for against in ("clusters", "exposure" if plan.rates else "cluster_size"):
        curve = back.curve(against)
        assert (np.diff(curve["expected_power"]) > -1e-9).all()
        assert np.isclose(curve["expected_power"], plan.power).any()
    for name in plan.icc.others:
        median = getattr(plan.icc.at_medians, name)
        assert back.curve(name).set_index(name)["power"][median] == pytest.approx(plan.power_at_median)


@quiet
def test_an_icc_from_data_never_passes_for_a_cac(galton):
    icc = ib.posterior(galton, method="robust").as_prior()
    for prior in (icc, ib.priors.pool([icc, ib.priors.beta(1, 1)])):
        with pytest.raises(DataError, match="was given the ICC"):
            power(**WEDGE, cac=prior)


@quiet
def test_either_arms_icc_from_one_period_gets_a_note():
    fit = ib.posterior(ib.load_example("stepped-wedge"), method="robust")
    estimate = ib.estimate(ib.load_example("stepped-wedge"), method="robust")
    for pair in ((0.05, fit), (fit, 0.05), (0.05, estimate)):
        assert any(note.code == Code.WITHIN_CELL_ICC for note in power(**BASE | {"icc": pair}).notes)


def test_the_summary_gives_the_power_if_the_cac_were_a_decay():
    plan = power(**WEDGE, cac=0.8)
    assert f"{power(**WEDGE, decay=0.8).power:.1%}" in plan.facts["If it decays"]
    assert "on 10 degrees of freedom" in plan.protocol
    assert replace(plan.trial, test="z").df == plan.df == 10
