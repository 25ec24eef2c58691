"""Each method's numbers, against R, against plain computations, and under changes that should not matter."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from benchmarks import effect_checks
from benchmarks.sweep.designs import random_design
from icc_bayes.core.note_codes import Code
from tests.folders import REFERENCE
from tests.validation import kind_of

COLUMNS = {"outcome": "y", "cluster": "cluster", "arm": "arm"}
QUICK = {"engine": "quadrature", "rng": 1}
FREQUENTIST = ("linear", "independence", "gee", "mixed", "cluster-level", "permutation")
R_PROGRAMS = {
    "linear": "lmer with clubSandwich",
    "independence": "lm and glm with clubSandwich",
    "gee": "geepack",
    "mixed": "lmerTest and glmer",
    "cluster-level": "lm, glm and multcomp",
}


def case(name):
    screening, classes = {"outcome": "screened", "cluster": "church", "arm": "arm"}, ib.load_example("school-classes")
    of_cohort = {"outcome": "score", "cluster": "cluster", "arm": "treated", "period": "period", "person": "person"}
    of_seizures = {"outcome": "seizures", "cluster": "patient", "arm": "treatment", "outcome_type": "count"}
    return {
        "screening": lambda: (ib.load_example("screening-trial"), screening | {"covariates": ["age", "clinic_km"]}),
        "unadjusted": lambda: (ib.load_example("screening-trial"), screening),
        "classes": lambda: (classes, {}),
        "thirds": lambda: (
            classes.assign(arm=classes["school"] % 3),
            COLUMNS | {"outcome": "score", "cluster": "school"},
        ),
        "seizures": lambda: (ib.load_example("epilepsy-seizures"), of_seizures),
        "wedge": lambda: (ib.load_example("stepped-wedge"), {}),
        "cohort": lambda: (pd.read_csv(REFERENCE / "cohort.csv"), of_cohort | {"covariates": ["age"]}),
    }[name]()


def trial(sizes, icc=0.1, effect=0.3, seed=1):
    rng, cluster = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    y = effect * (cluster % 2) + rng.normal(0, icc**0.5, len(sizes))[cluster] + rng.normal(size=len(cluster))
    return pd.DataFrame({"y": y, "cluster": cluster, "arm": cluster % 2})


def figures(result):
    return np.array([result.estimate, result.low, result.high, result.p])


@pytest.mark.parametrize(
    "expected",
    list(pd.read_csv(REFERENCE / "treatment-effects.csv").itertuples()),
    ids=lambda row: f"{row.case}-{row.method}",
)
def test_against_r(expected, matches):
    """clubSandwich takes another root of the covariance, and the wedge's glmer is by Laplace's method."""
    name, _, measure = expected.case.partition(", ")
    data, columns = case(name)
    result = ib.effect(data, **columns, method=expected.method, measure=measure or None)
    names = f"`effect`, `{expected.method}`", R_PROGRAMS[expected.method]
    estimate = np.log(result.estimate) if measure else result.estimate
    matches(*names, "estimate, in SEs,", estimate / result.se, expected.estimate / result.se, abs=0.02)
    for name, tolerance in (("se", 0.015), ("df", 0.03), ("p", 0.1)):
        if np.isfinite(value := getattr(expected, name)):
            matches(*names, kind_of(name), getattr(result, name), value, rel=tolerance, abs=1e-6)


@pytest.mark.parametrize("method", FREQUENTIST[:5])
def test_in_equal_clusters_every_method_is_the_t_test_of_their_means(method):
    data = trial([12] * 10, icc=0.4)
    means = data.groupby("cluster")["y"].mean()
    expected, result = stats.ttest_ind(means[1::2], means[::2]), ib.effect(data, **COLUMNS, method=method)
    assert (result.low, result.high, result.p, result.df) == pytest.approx(
        (*expected.confidence_interval(), expected.pvalue, 8), rel=1e-4
    )


@pytest.mark.parametrize("method", ["linear", "independence", "cluster-level"])
def test_matched_pairs_give_the_paired_t_test(method):
    data = trial([12] * 14, icc=0.4).assign(pair=lambda rows: rows["cluster"] // 2)
    means = data.groupby("cluster")["y"].mean()
    expected, result = (
        stats.ttest_rel(means[1::2], means[::2]),
        ib.effect(data, **COLUMNS, strata="pair", method=method),
    )
    assert (result.p, result.df) == pytest.approx((expected.pvalue, 6), rel=1e-5)


def test_the_permutation_test_and_its_interval_by_brute_force():
    data = trial([10] * 10, effect=0.8)
    means, result = data.groupby("cluster")["y"].mean().to_numpy(), ib.effect(data, **COLUMNS, method="permutation")

    def p(effect):
        y = means - effect * (np.arange(10) % 2)
        gaps = np.array([abs(2 * y[list(treated)].sum() - y.sum()) for treated in combinations(range(10), 5)])
        return np.mean(gaps >= abs(2 * y[1::2].sum() - y.sum()) - 1e-12)

    assert (result.p, result.estimate) == pytest.approx((p(0), means[1::2].mean() - means[::2].mean()))
    assert min(p(result.low + 1e-6), p(result.high - 1e-6)) > 0.05 >= max(p(result.low - 1e-6), p(result.high + 1e-6))


def test_a_permutation_moves_whole_sequences():
    cells = pd.DataFrame([(c, t, int(t > c)) for c in range(5) for t in range(6)], columns=["cluster", "period", "arm"])
    rng, data = np.random.default_rng(2), cells.loc[cells.index.repeat(8)]
    data = data.assign(y=rng.normal(size=len(data)) + rng.normal(size=5)[data["cluster"]])
    dealt = [
        data.assign(arm=1 * (data["period"] > np.array(order)[data["cluster"]])) for order in permutations(range(5))
    ]
    found = [
        ib.effect(each, **COLUMNS, period="period", structure="exchangeable", method="permutation").p
        for each in dealt[::3]
    ]
    # Under the null, each allocation has its own rank among the 120.
    assert np.array(found) * 120 == pytest.approx(np.round(np.array(found) * 120)) and len(set(found)) >= 38


def test_permutations_keep_within_strata_and_say_if_there_are_too_few():
    data = trial([10] * 8, effect=5).assign(pair=lambda rows: rows["cluster"] // 2)
    result = ib.effect(data, **COLUMNS, strata="pair", method="permutation")
    assert (result.p, result.low, result.high) == (2 / 16, -np.inf, np.inf)
    assert [note.code for note in result.notes] == [Code.TOO_FEW_ALLOCATIONS] and "-∞ to ∞" in repr(result)


@pytest.mark.parametrize("method", FREQUENTIST)
def test_order_labels_units_and_the_choice_of_control_do_not_matter(method):
    data = trial(range(5, 25)).assign(x=lambda rows: np.sin(rows.index))
    keywords = COLUMNS | {"covariates": ["x"], "method": method, "rng": 1}
    plain = figures(ib.effect(data, **keywords))
    other = data.sample(frac=1, random_state=1).assign(cluster=lambda rows: 100 - rows["cluster"])
    assert figures(ib.effect(other, **keywords)) == pytest.approx(plain, rel=1e-5)
    if method != "permutation":  # whose random allocations follow an order that rounding can change
        assert figures(ib.effect(data.assign(y=1e6 + 1e3 * data["y"]), **keywords)) == pytest.approx(
            plain * [1e3, 1e3, 1e3, 1], rel=1e-4
        )
        assert figures(ib.effect(data, **keywords, control=1))[[0, 2, 1, 3]] == pytest.approx(
            plain * [-1, -1, -1, 1], rel=1e-4
        )


@pytest.mark.parametrize("measure", ["difference", "ratio", "odds-ratio"])
def test_people_and_counts_agree(measure, rats):
    pups = rats.loc[rats.index.repeat(rats["pups"])]
    pups = pups.assign(survived=1 * (pups.groupby("litter").cumcount() < pups["survived"]))
    of_people = ib.effect(pups, outcome="survived", cluster="litter", arm="diet", measure=measure)
    assert figures(of_people) == pytest.approx(figures(ib.effect(rats, measure=measure)))


def test_a_rate_by_each_method():
    rng, years = np.random.default_rng(1), np.arange(40) * 5.0 + 50
    data = pd.DataFrame({"cluster": range(40), "arm": np.arange(40) % 2, "years": years})
    data["y"] = rng.poisson(years * np.where(data["arm"], 0.2, 0.4) * rng.gamma(16, 1 / 16, 40))
    by_arm, keywords = data.groupby("arm"), COLUMNS | {"exposure": "years"}
    crude, typical = by_arm["y"].sum() / by_arm["years"].sum(), (data["y"] / years).groupby(data["arm"]).mean()
    for method, rates in (("independence", crude), ("cluster-level", typical)):
        assert ib.effect(data, **keywords, method=method).estimate == pytest.approx(rates[1] / rates[0])
        assert ib.effect(data, **keywords, method=method, measure="difference").estimate == pytest.approx(
            rates[1] - rates[0]
        )
    default, bayes = ib.effect(data, **keywords), ib.effect(data, **keywords, method="bayes", **QUICK).table
    assert (default.method, default.measure) == ("gee", "ratio") and default.low < 0.5 < default.high
    assert bayes["estimate"].tolist() == pytest.approx(
        [default.estimate, typical[1] - typical[0], default.estimate], rel=0.05
    )


def test_a_stratum_with_no_events_does_not_move_a_ratio():
    data = trial([30] * 16).assign(y=lambda rows: 1 * (rows["y"] > 0.5), region=lambda rows: rows["cluster"] // 4)
    data.loc[data["region"] == 0, "y"] = 0
    for method in ("independence", "cluster-level"):
        keywords = COLUMNS | {"strata": "region", "measure": "ratio", "method": method}
        assert figures(ib.effect(data, **keywords)) == pytest.approx(
            figures(ib.effect(data[data["region"] > 0], **keywords)), rel=1e-3
        )


@pytest.mark.parametrize("method", ["independence", "gee"])
@pytest.mark.parametrize("measure", ["ratio", "odds-ratio"])
def test_a_ratio_that_is_endless_only_within_periods_is_refused(method, measure):
    cells = pd.DataFrame([(c, t, int(t > c % 2)) for c in range(8) for t in range(3)], columns=["cluster", "t", "arm"])
    cells["y"] = np.where((cells["t"] == 1) & (cells["arm"] == 1), 0, 3 + cells["cluster"])
    with pytest.raises(ib.DataError, match="no finite estimate"):
        ib.effect(cells.assign(n=20), **COLUMNS, trials="n", period="t", method=method, measure=measure)


def test_methods_that_reject_too_often_with_few_clusters_say_so():
    def noted(sizes):
        data = trial(sizes).assign(y=lambda rows: 1 * (rows["y"] > 0))
        results = {method: ib.effect(data, **COLUMNS, method=method) for method in FREQUENTIST}
        return [
            name for name, each in results.items() if any(note.code == Code.REJECTS_TOO_OFTEN for note in each.notes)
        ]

    assert noted([5, 5, 40, 40] * 2) == ["independence", "mixed"]
    assert noted([20] * 8) == ["mixed"] and not noted([5, 5, 40, 40] * 5)


def test_several_arms_hold_their_level_together():
    data = trial([10] * 24).assign(arm=lambda rows: rows["cluster"] % 4)
    means = data.groupby("cluster")["y"].mean()
    expected = stats.dunnett(*(means[arm::4] for arm in (1, 2, 3)), control=means[::4], rng=1)
    dunnett, none, bonferroni = (
        ib.effect(data, **COLUMNS, method="cluster-level", multiplicity=way).table
        for way in ("dunnett", "none", "bonferroni")
    )
    assert dunnett["p"].to_numpy() == pytest.approx(expected.pvalue, abs=0.002)
    assert dunnett["low"].to_numpy() == pytest.approx(expected.confidence_interval().low, abs=0.005)
    assert bonferroni["p"].to_numpy() == pytest.approx(np.minimum(3 * none["p"], 1))
    alone = ib.effect(data[data["arm"] < 2], **COLUMNS, method="permutation")
    assert ib.effect(data, **COLUMNS, method="permutation", multiplicity="none").p == pytest.approx(alone.p)


def test_a_hazard_ratio_is_coxs_with_a_slightly_larger_error(times, matches):
    expected = pd.read_csv(REFERENCE / "hazard-ratio.csv").iloc[0]
    columns = {"outcome": "days", "status": "died", "cluster": "site", "arm": "arm", "covariates": ["age"]}
    result = ib.effect(times, **columns)
    matches("`effect`, hazard ratio", "coxph", "its log", np.log(result.estimate), expected["estimate"], abs=1e-5)
    # With ten equal clusters in an arm, each has a leverage near a tenth.
    assert (result.se, result.df) == pytest.approx((expected["se"] / 0.9**0.5, 18), rel=0.06)
    assert "hazard ratio" in repr(result) and result.arms[1].total == times.loc[times["arm"] == 1, "died"].sum()
    table = ib.effect_table(times, outcomes=[columns.pop("outcome")], **columns)
    assert table.table["estimate"].tolist() == [result.estimate] and "Hazard ratio" in repr(table)


def test_an_ordinal_outcome_has_a_conditional_odds_ratio():
    data = trial([25] * 16, effect=0.8)
    two = data.assign(y=1 * (data["y"] > 0))
    ordinal = ib.effect(data.assign(y=np.digitize(data["y"], [-1, 0, 1])), **COLUMNS, outcome_type="ordinal")
    assert (ordinal.method, ordinal.table["estimand"][0]) == ("mixed", "conditional")
    assert ordinal.low < ib.effect(two, **COLUMNS, method="mixed").estimate < ordinal.high and ordinal.low > 1


def test_a_posterior_under_a_sharp_icc_prior_is_a_t_and_takes_a_prior_for_the_effect():
    data, keywords = (
        trial([40] * 20),
        COLUMNS | QUICK | {"method": "bayes", "prior": ib.priors.beta(1e4, 9e4), "draws": 5000},
    )
    flat = ib.effect(data, **keywords)
    assert flat.estimate == pytest.approx(np.diff(data.groupby("arm")["y"].mean())[0], abs=0.03 * flat.se)
    assert flat.probability == pytest.approx(stats.norm.sf(0, flat.estimate, flat.se), abs=0.01)
    below = ib.effect(data, **keywords, direction="decrease", margin=0.4)
    assert below.probability == pytest.approx(stats.norm.cdf(0.4, flat.estimate, flat.se), abs=0.015)
    sceptic = ib.effect(data, **keywords, effect_prior=ib.priors.normal(0, flat.se))
    assert (sceptic.estimate, sceptic.se) == pytest.approx((flat.estimate / 2, flat.se / 2**0.5), abs=0.04 * flat.se)
    with pytest.raises(ib.DataError, match="draws count"):
        ib.effect(data, **keywords, effect_prior=ib.priors.normal(-2, 0.05))


def test_a_logistic_posterior_has_marginal_effects_near_gees():
    data = ib.load_example("screening-trial")
    table = ib.effect(data, method="bayes", **QUICK).table.set_index(["estimand", "measure"])
    for measure in ("difference", "ratio", "odds-ratio"):
        gee = ib.effect(data, method="gee", measure=measure)
        scaled = np.asarray if measure == "difference" else np.log
        assert scaled(table.loc[("weighted", measure), "estimate"]) == pytest.approx(
            scaled(gee.estimate), abs=0.4 * gee.se
        )
    assert table.loc[("conditional", "odds-ratio"), "estimate"] > table.loc[("weighted", "odds-ratio"), "estimate"] > 1


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("name", ["wedge", "cohort"])
def test_a_posterior_with_periods_is_near_the_linear_model(name):
    data, columns = case(name)
    bayes, linear = ib.effect(data, **columns, method="bayes", rng=1), ib.effect(data, **columns)
    assert bayes.estimate == pytest.approx(linear.estimate, abs=0.4 * linear.se)
    assert bayes.se == pytest.approx(linear.se, rel=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("is_paired", [False, True])
def test_bca_matches_scipys_on_the_clusters_means(is_paired):
    data = trial([6] * 60, icc=0.5).assign(y=lambda rows: np.exp(rows["y"]), pair=lambda rows: rows["cluster"] // 2)
    means = data.groupby("cluster")["y"].mean().to_numpy()
    expected = stats.bootstrap(
        (means[1::2], means[::2]),
        lambda a, b, axis: a.mean(axis) - b.mean(axis),
        paired=is_paired,
        n_resamples=40_000,
        rng=1,
    ).confidence_interval
    table = ib.effect(
        data, **COLUMNS, strata="pair" if is_paired else None, compare=True, resamples=5000, **QUICK
    ).table
    for row in table[table["interval"] == "bca"].itertuples():
        assert (row.low, row.high) == pytest.approx(tuple(expected), abs=0.04 * np.ptp(expected))


@pytest.mark.slow
@pytest.mark.parametrize("index", range(16))
def test_random_designs_give_a_sound_answer_or_a_clear_refusal(index):
    design = random_design(27, index)
    cluster, columns = design.frame[design.columns["cluster"]], design.columns | {"arm": "dealt"}
    data = design.frame.assign(dealt=pd.factorize(cluster)[0] % 2)
    for method in (None, "independence", "gee", "cluster-level", "permutation"):
        try:
            result = ib.effect(data, **columns, method=method, permutations=200, rng=1)
        except ib.DataError:
            continue
        assert result.low <= result.estimate <= result.high and 0 <= result.p <= 1
        null = float(result.measure != "difference")
        assert result.low - 1e-9 <= null <= result.high + 1e-9 or result.p <= 0.05


@pytest.mark.long
@pytest.mark.slow
def test_the_defaults_keep_their_level_in_eight_real_clusters():
    columns, whole = {"outcome": "screened", "cluster": "church", "arm": "arm"}, ib.load_example("screening-trial")
    found = [
        row
        for seed in range(600)
        for row in effect_checks.rejections(
            effect_checks.dealt_again(whole, columns, 8, np.random.default_rng(seed)), columns, seed, ["linear", "gee"]
        )
    ]
    assert pd.DataFrame(found).groupby("method")["rejects"].mean().between(0.02, 0.07 + 2 * 0.0104).all()
