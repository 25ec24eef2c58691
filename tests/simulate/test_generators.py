import numpy as np
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.simulate import Scenario

sim = ib.simulate
Y = {"outcome": "y", "cluster": "cluster"}
BINARY = [sim.emrich_piedmonte, sim.beta_binomial, sim.logit_normal]


def pair_correlation(frame):
    return np.corrcoef(frame["y"].to_numpy().reshape(-1, 2).T)[0, 1]


@pytest.mark.parametrize("generate", BINARY)
def test_each_arm_has_its_own_prevalence_and_correlation(generate):
    frame = generate([2] * 100_000, icc=(0, 0.1, 0.6), prevalence=(0.5, 0.1, 0.8), rng=1)
    assert frame.groupby("arm")["y"].mean().tolist() == pytest.approx([0.5, 0.1, 0.8], abs=0.005)
    assert [pair_correlation(arm) for _, arm in frame.groupby("arm")] == pytest.approx([0, 0.1, 0.6], abs=0.015)


@pytest.mark.parametrize("generate", BINARY)
def test_covariates_act_and_leave_the_prevalence_and_the_adjusted_icc(generate):
    frame = generate(
        [2] * 60_000, icc=0.2, prevalence=0.3, cluster_effects=[0.8], covariate_values="alternating", rng=1
    )
    halves = [rows for _, rows in frame.groupby("cluster_x1")]
    assert frame["y"].mean() == pytest.approx(0.3, abs=0.006)
    assert halves[1]["y"].mean() > halves[0]["y"].mean() + 0.2
    adjusted = np.average([pair_correlation(rows) for rows in halves], weights=[rows["y"].var() for rows in halves])
    assert adjusted == pytest.approx(0.2, abs=0.015)
    people = generate([5] * 10_000, icc=0.2, prevalence=0.3, individual_effects=[0.8], rng=1)
    assert people["y"].mean() == pytest.approx(0.3, abs=0.01)
    assert people["y"].corr(people["individual_x1"]) > 0.2


@pytest.mark.parametrize("skewness", [0, -1.0])
def test_normal_has_the_moments_asked_for(skewness):
    frame = sim.normal([2] * 100_000, icc=0.3, mean=5, sd=2, skewness=skewness, individual_effects=[1.5], rng=1)
    frame["y"] -= 1.5 * frame["individual_x1"]
    assert (frame["y"].mean(), frame["y"].std(), pair_correlation(frame)) == pytest.approx((5, 2, 0.3), abs=0.02)
    assert stats.skew(frame["y"]) == pytest.approx(skewness * (0.3**1.5 + 0.7**1.5), abs=0.03)


@pytest.mark.parametrize(
    ("scenario", "risks", "high_share"),
    [
        (Scenario("two-point", [100_000] * 100, 0.0036 / (0.07 * 0.93), 0.07, high_share=0.1), (0.05, 0.25), 0.1),
        (Scenario("no-risk", [100_000] * 100, 0.075 / 0.925, 0.075), (0, 0.15), 0.5),
    ],
)
def test_clusters_at_two_risks(scenario, risks, high_share):
    means = scenario.stack(30, np.random.default_rng(1)).means
    is_high = means > np.mean(risks)
    assert means == pytest.approx(np.where(is_high, risks[1], risks[0]), abs=0.006)
    assert is_high.mean() == pytest.approx(high_share, abs=0.025)


@pytest.mark.parametrize("generator", ["two-point", "no-risk"])
def test_two_risks_keep_their_prevalence_and_adjusted_icc_with_a_covariate(generator):
    frame = Scenario(generator, [2] * 60_000, 0.2, 0.3, cluster_effects=[0.8], covariate_values="alternating").generate(
        1
    )
    halves = [rows for _, rows in frame.groupby("cluster_x1")]
    adjusted = np.average([pair_correlation(rows) for rows in halves], weights=[rows["y"].var() for rows in halves])
    assert (frame["y"].mean(), adjusted) == pytest.approx((0.3, 0.2), abs=0.012)


def test_an_icc_that_two_risks_cannot_give():
    with pytest.raises(ib.DataError, match=r"cannot pass 0\.0101"):  # half at no risk: p / (1 - p)
        Scenario("two-point", [5] * 4, 0.1, 0.01)


@pytest.mark.parametrize(
    ("shape", "law"),
    [("exponential", stats.expon()), ("log-normal", stats.lognorm(1)), ("t3", stats.t(3)), ("t5", stats.t(5))],
)
def test_named_shapes_of_the_errors_and_the_effects(shape, law):
    errors = sim.normal([10] * 500, icc=0, error_shape=shape, rng=1)["y"]
    effects = sim.normal([200] * 2000, icc=0.999, effect_shape=shape, rng=1).groupby("cluster")["y"].mean()
    for values in (errors, effects):
        assert stats.kstest(law.mean() + law.std() * values, law.cdf).pvalue > 0.01


def test_sizes_by_arm_and_the_seed():
    frame = sim.beta_binomial([[1, 4], [2, 3, 9]], icc=0.1, prevalence=0.5, rng=4)
    assert frame.groupby(["arm", "cluster"]).size().tolist() == [1, 4, 2, 3, 9]
    assert frame.equals(sim.beta_binomial([[1, 4], [2, 3, 9]], icc=0.1, prevalence=0.5, rng=4))


def test_the_latent_truth():
    assert Scenario("logit-normal", [5, 5], 0.05, 0.1).truth("latent") == pytest.approx(0.1402, abs=5e-5)
    assert Scenario("logit-normal", [5, 5], 0, 0.1).truth("latent") == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"icc": -0.1}, "from 0 to 0.999"),
        ({"icc": 1}, "from 0 to 0.999"),
        ({"prevalence": 30}, "write 0.3"),
        ({"prevalence": None}, "needs a `prevalence`"),
        ({"icc": (0.1, 0.2), "prevalence": (0.1, 0.2, 0.3)}, "`icc` has 2 entries, but there are 3 arms"),
        ({"sizes": 20}, r"\[20\] \* 15"),
        ({"sizes": [0, 3]}, "whole number from 1"),
        ({"sizes": [9_000_000] * 2}, "limit of 10,000,000"),
        ({"skewness": 1}, "for the normal generator"),
        ({"effect_shape": "t3"}, "for the normal generator"),
        ({"high_share": 0.1}, "for the generator 'two-point'"),
        ({"cluster_effects": ["age"]}, "finite number"),
    ],
)
def test_impossible_parameters(change, message):
    with pytest.raises(ib.DataError, match=message):
        sim.emrich_piedmonte(**{"sizes": [5] * 4, "icc": 0.1, "prevalence": 0.3} | change)


def test_a_scenario_from_the_users_own_data(rats, galton):
    like_rats = Scenario.from_data(rats)
    assert like_rats.sizes[0] == tuple(rats.query("diet == 'control'")["pups"])
    assert like_rats.prevalence == pytest.approx((142 / 158, 112 / 145))
    assert like_rats.icc[0] == ib.estimate(rats, method="robust").estimate
    assert Scenario.from_data(galton, outcome="height", cluster="family").sd == pytest.approx(
        galton["height"].std(), rel=0.05
    )


def test_the_screening_trial_is_shaped_like_the_samoan_study_and_says_it_is_simulated():
    arms = ib.load_example("screening-trial").groupby("arm")["church"].agg(["nunique", "size"])
    assert arms.to_numpy().tolist() == [[25, 380], [30, 389]]
    assert ib.data.EXAMPLES["screening-trial"].description.startswith("Simulated")


@pytest.mark.parametrize("generator", ["gamma-rates", "log-normal-rates"])
def test_counts_have_their_rate_k_and_icc(generator):
    scenario = Scenario(generator, [2] * 200_000, rate=3, k=0.5, overdispersion=0.4)
    first, second = scenario.generate(1)["y"].to_numpy().reshape(-1, 2).T
    assert first.mean() == pytest.approx(3, rel=0.01)
    assert np.sqrt(np.cov(first, second)[0, 1]) / 3 == pytest.approx(scenario.truth(quantity="k"), rel=0.02)
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(scenario.truth(quantity="icc"), abs=0.01)


def test_ordinal_outcomes_have_their_shares_and_the_icc_of_their_ranks():
    y = Scenario("cumulative-logit", [2] * 100_000, 0.2, shares=(0.6, 0.3, 0.1)).generate(1)["y"]
    assert y.value_counts(normalize=True).tolist() == pytest.approx([0.6, 0.3, 0.1], abs=0.005)
    assert np.corrcoef(y.rank().to_numpy().reshape(-1, 2).T)[0, 1] == pytest.approx(0.2, abs=0.01)


def test_strong_covariates_keep_the_prevalence_or_are_refused():
    frame = sim.emrich_piedmonte([2] * 200_000, icc=0.1, prevalence=0.3, individual_effects=(20,), rng=1)
    assert frame["y"].mean() == pytest.approx(0.3, abs=0.003)
    with pytest.raises(ib.DataError, match="all but decide the outcome"):
        sim.emrich_piedmonte([2] * 10, icc=0.1, prevalence=0.3, individual_effects=(500,), rng=1)


@pytest.mark.parametrize("effects", [{}, {"cluster_effects": [2.0]}, {"individual_effects": [2.0]}])
def test_a_scenario_like_the_data_has_the_sd_that_their_covariates_leave(effects):
    data = Scenario("normal", [30] * 100, 0.02, sd=2, **effects).generate(1)
    covariates = [name for name in data if "_x" in name]
    like = Scenario.from_data(data, outcome="y", cluster="cluster", covariates=covariates)
    assert like.sd == pytest.approx(2, rel=0.04)  # three standard errors
