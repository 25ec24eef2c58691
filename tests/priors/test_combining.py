"""Updating a prior by data, comparing sources, and the record of both."""

import html
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import icc_bayes as ib
from benchmarks import prior_checks
from benchmarks.sweep.designs import random_design
from icc_bayes import priors
from icc_bayes.core.note_codes import Code
from tests.folders import SAVED

LIMITS = [0.025, 0.5, 0.975]
COLUMNS = {"outcome": "y", "cluster": "cluster"}
CLUSTERS, SIZE = 12, 15
HOSTILE = '<img src=x onerror="alert(1)">'


def codes(result):
    return [note.code for note in result.notes]


def gap(prior, expected):
    return np.abs(prior.quantile(LIMITS) - expected).max() / np.ptp(expected)


def balanced(icc, seed=1):
    return ib.simulate.Scenario("normal", [SIZE] * CLUSTERS, icc).generate(seed)


def f_ratio(data):
    return stats.f_oneway(*(rows["y"] for _, rows in data.groupby("cluster"))).statistic


def inflation(icc):
    return 1 + SIZE * icc / (1 - icc)


@pytest.fixture(scope="module")
def pilot():
    return ib.posterior(balanced(0.1), **COLUMNS, method="robust")


@pytest.fixture(scope="module")
def experts():
    ranges = {"Expert A": ((0.30, 0.60), (0.20, 0.70)), "Expert B": ((0.35, 0.55), (0.25, 0.65))}
    return {
        name: priors.from_spread({0.5: best, 0.95: widest}, prevalence=0.45, expert=name, reasons=HOSTILE)
        for name, (best, widest) in ranges.items()
    }


@pytest.mark.parametrize("weight", [1, 0.3])
@pytest.mark.parametrize("shapes", [(2, 38), (60, 140), (4, 2000), (0.5, 1)])
def test_an_update_matches_the_f_distribution(shapes, weight):
    """In equal normal clusters, the likelihood is that of F over the inflation."""
    data = balanced(0.1)
    icc = (np.arange(400_000) + 0.5) ** 2 / 400_000**2
    likelihood = stats.f.pdf(f_ratio(data) / inflation(icc), CLUSTERS - 1, CLUSTERS * (SIZE - 1)) / inflation(icc)
    mass = np.cumsum(stats.beta.pdf(icc, *shapes) * likelihood**weight * np.sqrt(icc))
    result = ib.posterior(data, **COLUMNS, engine="quadrature", rng=1)
    assert gap(priors.update(priors.beta(*shapes), result, weight), np.interp(LIMITS, mass / mass[-1], icc)) < 0.003


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "method", "prior"),
    [
        ("screening-trial", "robust", priors.beta(4, 400)),
        ("screening-trial", "robust", priors.beta(3, 20, scale="latent")),
        ("rat-litters", "bayes", priors.beta(3, 20, scale="latent")),
        ("galton-heights", "robust", priors.beta(2, 38)),
        ("epilepsy-seizures", "robust", priors.from_interval(0.1, 0.4, scale="k")),
        ("school-classes", "robust", priors.beta(2, 60)),
    ],
)
def test_an_update_from_a_saved_file_agrees_with_fitting_again(example, method, prior, tmp_path):
    options = {"method": method} | ({"engine": "quadrature", "rng": 1} if method == "bayes" else {})
    saved = ib.load(ib.posterior(ib.load_example(example), **options).save(tmp_path / "pilot.json"))
    again, updated = ib.posterior(ib.load_example(example), prior=prior, **options), priors.update(prior, saved)
    expected = np.quantile(again.draws(quantity=prior.estimand.quantity), LIMITS)
    if prior.scale == "latent" and method == "robust":
        expected = ib.observed_to_latent(expected, again.parts[0].prevalence)
    assert gap(updated, expected) < 0.03
    assert not {Code.LIKELIHOOD_FROM_DRAWS, Code.BEYOND_THE_DRAWS} & set(codes(updated))


@pytest.mark.slow
def test_updates_agree_with_fitting_again_on_random_designs():
    found = [prior_checks.gap_from_refit(lambda index=index: random_design(7, index), index) for index in range(10)]
    gaps = [each["gap"] for each in found if each and not each["is_doubted"]]
    assert len(gaps) >= 7 and max(gaps) < 0.03


@pytest.mark.slow
def test_a_prior_far_from_a_joint_posterior_finds_few_slices_and_says_so():
    found = prior_checks.gap_from_refit(lambda: random_design(1, 221), 221)
    assert found["gap"] < 0.03 or found["is_doubted"]


def test_a_comparison_its_recommended_value_and_its_posterior_update_alike(screening):
    prior = priors.beta(2, 20)
    results = (screening, screening.recommended, screening.recommended.robust_posterior)
    assert len({priors.update(prior, result).quantile(0.5) for result in results}) == 1
    adjusted = priors.update(prior, screening, adjusted=True)
    assert adjusted.adjusted_for and Code.PRIOR_ADJUSTED_OTHERWISE in codes(adjusted)
    control, treated = (priors.update(prior, screening, group=arm) for arm in ("control", "intervention"))
    assert control.quantile(0.5) < treated.quantile(0.5)


def test_an_update_by_ranks_is_on_their_scale(times):
    ranks = ib.posterior(
        times.assign(y=times["days"] // 9), outcome="y", cluster="site", outcome_type="ordinal", method="robust"
    )
    assert priors.update(priors.beta(2, 38), ranks).scale == ranks.as_prior().scale == "rank"


def test_a_weight_of_0_gives_the_prior_back(pilot):
    prior = priors.beta(2, 38)
    assert priors.update(prior, pilot, weight=0) is prior
    assert gap(priors.update(prior, pilot, weight=1e-9), prior.quantile(LIMITS)) < 0.003


def test_updates_chain_in_any_order_and_notice_the_same_data(pilot):
    prior, other = priors.beta(2, 38), ib.posterior(balanced(0.02, seed=2), **COLUMNS, method="robust")
    forward, backward = (priors.update(priors.update(prior, a), b) for a, b in ((pilot, other), (other, pilot)))
    assert gap(forward, backward.quantile(LIMITS)) < 0.002 and Code.DATA_COUNTED_TWICE not in codes(forward)
    halves = priors.update(priors.update(prior, pilot, 0.5), pilot, 0.5)
    assert gap(halves, priors.update(prior, pilot).quantile(LIMITS)) < 0.002
    assert Code.DATA_COUNTED_TWICE in codes(halves)
    assert Code.DATA_COUNTED_TWICE in codes(priors.update(pilot.as_prior(), pilot))
    assert halves.density(np.arange(5e-5, 1, 1e-4)).mean() == pytest.approx(1, abs=1e-3)


def test_a_results_own_prior_is_left_out(pilot):
    informed = ib.posterior(balanced(0.1), **COLUMNS, method="robust", prior=priors.from_interval(0.6, 0.8))
    assert Code.PRIOR_DATA_CONFLICT in codes(informed)
    updated, plain = (priors.update(priors.beta(2, 20), result) for result in (informed, pilot))
    assert gap(updated, plain.quantile(LIMITS)) < 0.002 and codes(updated) == [*codes(plain), Code.OWN_PRIOR_LEFT_OUT]
    assert gap(updated.sources[1].prior, pilot.as_prior().quantile(LIMITS)) < 0.01
    assert "0.6" not in updated.origin_for_protocol


def test_without_its_likelihood_a_result_is_reweighted_with_a_note(pilot):
    old = replace(pilot, parts=(replace(pilot.parts[0], likelihoods={}),))
    near = priors.update(priors.beta(2, 20), old)
    assert gap(near, priors.update(priors.beta(2, 20), pilot).quantile(LIMITS)) < 0.01
    assert Code.LIKELIHOOD_FROM_DRAWS in codes(near)
    assert Code.BEYOND_THE_DRAWS in codes(priors.update(priors.beta(160, 40), old))


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_released_file_updates_with_a_note(version):
    old = ib.load(SAVED / version / "comparison.json")
    updated = priors.update(priors.beta(0.5, 1), old)
    assert Code.LIKELIHOOD_FROM_DRAWS in codes(updated)
    assert gap(updated, old.as_prior().quantile(LIMITS)) < 0.1  # a model's default is on its latent scale


def test_a_coarse_likelihood_has_a_note(pilot):
    likelihood = pilot.parts[0].likelihoods["observed"]
    for _ in range(4):
        likelihood = likelihood.halves()[0]
    coarse = replace(pilot, parts=(replace(pilot.parts[0], likelihoods={"observed": likelihood}),))
    assert Code.INTEGRATION_ERROR in codes(priors.update(priors.beta(2, 20), coarse))
    assert Code.INTEGRATION_ERROR not in codes(priors.update(priors.beta(2, 20), pilot))


@pytest.mark.slow
def test_a_result_with_sub_clusters_updates_one_quantity():
    result = ib.posterior(ib.load_example("school-classes"), method="robust")
    assert Code.UPDATED_ALONE in codes(priors.update(priors.beta(2, 20), result))
    prior = priors.beta(4, 4, scale="cac")
    again = ib.posterior(ib.load_example("school-classes"), method="robust", prior=prior)
    assert gap(priors.update(prior, result), np.quantile(again.draws(quantity="cac"), LIMITS)) < 0.03


def test_updates_that_are_refused(pilot):
    prior, by_anova = priors.beta(2, 38), ib.estimate(balanced(0.1), **COLUMNS, method="anova")
    for arguments, message in [
        ((prior, pilot, 50), "For 50%, write 0.5"),
        ((prior, pilot, -1), "from 0"),
        ((prior, pilot.as_prior()), "give the result that it came from"),
        ((prior, by_anova), "holds no likelihood"),
        ((pilot, pilot), "must be made by icc_bayes.priors"),
        ((priors.beta(2, 38, scale="k"), pilot), "belongs to counts"),
        ((priors.beta(2, 2, scale="cac"), pilot), "does not estimate"),
    ]:
        with pytest.raises(ib.DataError, match=message):
            priors.update(*arguments)


@pytest.mark.parametrize(("icc", "shapes"), [(0.1, (2, 38)), (0.3, (2, 38)), (0, (20, 80)), (0.02, (8, 72))])
def test_the_probability_of_conflict_is_the_f_tail_averaged_over_the_prior(icc, shapes):
    data, values = balanced(icc), stats.beta.ppf(np.arange(0.0001, 1, 0.0002), *shapes)
    below = stats.f.cdf(f_ratio(data) / inflation(values), CLUSTERS - 1, CLUSTERS * (SIZE - 1)).mean()
    result, expected = ib.posterior(data, **COLUMNS, engine="quadrature", rng=1), min(below, 1 - below)
    found = priors.compare({"prior": priors.beta(*shapes), "pilot": result}).conflicts.iloc[0]
    assert found["probability"] == pytest.approx(expected, rel=0.1, abs=0.001)
    assert found["conflict"] == (expected < 0.025)
    assert (Code.PRIOR_DATA_CONFLICT in codes(priors.update(priors.beta(*shapes), result, 0.1))) == (expected < 0.025)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("prevalence", [None, 0.3])
def test_the_check_fires_on_about_one_in_twenty_pilots_that_agree(prevalence):
    flags = [prior_checks.is_flagged(prevalence, 15, seed) for seed in range(800)]
    assert 0.03 <= np.mean([flag for flag in flags if flag is not None]) <= 0.07


def test_what_a_prior_is_worth():
    mixture = priors.pool([priors.beta(2, 38), priors.beta(0.5, 1)], [0.9, 0.1])
    in_20, in_100 = (priors.compare({"beta": priors.beta(2, 38), "mix": mixture}, cluster_size=m) for m in (20, 100))
    assert (round(in_20.table["worth"][0]), round(in_100.table["worth"][0])) == (18, 6)
    assert in_20.table["worth"][1] == pytest.approx(3.5, abs=0.15)
    assert in_20.parts["worth"][0] == in_20.table["worth"][0]
    assert "in clusters of 100" in repr(in_100) and "Beta(0.5, 1)" in repr(in_100)


def test_a_large_pilot_is_worth_its_own_clusters():
    data = ib.simulate.Scenario("normal", [20] * 200, 0.2).generate(1)
    result = ib.posterior(data, **COLUMNS, engine="quadrature", rng=1)
    assert priors.compare({"pilot": result}, cluster_size=20).table["worth"][0] == pytest.approx(200, rel=0.05)


def test_two_beliefs_conflict_by_the_chance_that_their_draws_cross():
    table = priors.compare({"low": priors.logit_normal(-5, 0.6), "high": priors.logit_normal(-2.5, 0.8)}).table
    assert table["probability"].tolist() == pytest.approx([stats.norm.cdf(-2.5)] * 2, rel=0.02)
    assert table["conflict"].all() and table["furthest_from"].tolist() == ["high", "low"]
    assert not priors.compare({"low": priors.beta(20, 4000), "vague": priors.beta(1, 1)}).table["conflict"].any()


def test_the_trial_under_each_source(experts, pilot):
    trial, combined = {"cluster_size": 30, "proportions": (0.45, 0.6)}, priors.update(priors.pool(experts), pilot)
    named = {**experts, "pilot": pilot, "combined": combined}
    expected = [ib.sample_size(icc=each, **trial).total_clusters for each in named.values()]
    for keywords in (trial, {"plan": ib.sample_size(icc=0.05, **trial)}):
        shown = priors.compare(named, **keywords)
        assert shown.table["total_clusters"].tolist() == expected
        assert set(shown.table["worth_cluster_size"]) == {30}
    assert "combined" not in {*shown.conflicts["first"], *shown.conflicts["second"]}
    assert [label.get_text() for label in shown.plot().axes[1].get_yticklabels()] == list(named)


def test_a_source_with_no_trial_keeps_its_row():
    shown = priors.compare({"low": priors.beta(2, 200), "high": priors.beta(50, 50)}, clusters=10, difference=0.4, sd=1)
    assert shown.table["cluster_size"].notna().tolist() == [True, False] and Code.PLAN_REFUSED in codes(shown)


@pytest.mark.parametrize(
    ("named", "keywords", "message"),
    [
        ([priors.beta(1, 9)], {}, "by name"),
        ({"a": 0.05}, {}, "'a' is a float"),
        ({"a": priors.beta(1, 9), "b": priors.beta(1, 9, scale="k")}, {}, "different quantities"),
        ({"a": priors.beta(1, 9)}, {"diference": 1}, "Did you mean 'difference'"),
        ({"a": priors.beta(1, 9)}, {"cluster_size": 1}, "2 or more"),
    ],
)
def test_comparisons_that_are_refused(named, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        priors.compare(named, **keywords)


def test_pooling_by_name(experts):
    pooled = priors.pool(experts, {"Expert B": 1, "Expert A": 3})
    assert [(source.name, source.weight) for source in pooled.sources] == [("Expert A", 0.75), ("Expert B", 0.25)]
    assert "2 experts (Expert A at 75% and Expert B at 25%)" in pooled.origin_for_protocol
    with pytest.raises(ib.DataError, match="must name 'Expert A' and 'Expert B'"):
        priors.pool(experts, {"Expert A": 1})


def test_the_tree_survives_saving_and_reaches_the_protocol_and_the_report(experts, pilot, tmp_path):
    opinion = priors.pool({"experts": priors.pool(experts), "a survey": priors.published("primary-care")}, [3, 1])
    made = priors.update(opinion, pilot, 0.5)
    back = ib.load(made.save(tmp_path / "prior.json"))
    assert repr(back) == repr(made)
    assert [(depth, source.name, source.weight) for depth, source in back.tree] == [
        (1, "Mixture of 2 priors", 1),
        (2, "experts", 0.75),
        (3, "Expert A", 0.5),
        (3, "Expert B", 0.5),
        (2, "a survey", 0.25),
        (1, "the pilot", 0.5),
    ]
    assert priors.compare(back).table["name"].tolist()[-2:] == ["the pilot", "Combined"]
    protocol = ib.sample_size(icc=back, cluster_size=30, proportions=(0.45, 0.6)).protocol
    for words in ("Expert A and Expert B", "(weight 75%)", "Adams", "180 people in 12 clusters", "a weight of 50%"):
        assert words in protocol
    page = back.save(tmp_path / "prior.html").read_text(encoding="utf-8")
    assert HOSTILE not in page
    for words in (HOSTILE, "35% to 55%", "pooled, 75%", "to the power 0.5", "Whether the sources conflict"):
        assert words in html.unescape(page)
    assert 'data-plot="sources"' in page and 'data-plot="examples"' in page


def test_a_pooled_source_with_all_the_weight_is_not_called_the_start_of_an_update():
    pooled = ib.priors.pool({"one": ib.priors.beta(2, 38), "other": ib.priors.beta(2, 30)}, weights=[1, 0])
    assert "pooled, 100%" in str(pooled.document())
    assert "as the start" not in str(pooled.document())
