"""Several arms, factorial trials, and arms whose clusters differ in size."""

import numpy as np
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.inference.intervals.multiplicity import Comparisons

TRIAL = {"difference": 0.4, "sd": 1, "icc": 0.05, "cluster_size": 20}
ONE_ARM = TRIAL | {"cluster_size": (1, 10)}


def codes(plan):
    return [note.code for note in plan.notes]


@pytest.mark.parametrize(
    ("count", "correlation", "df", "sides", "critical"),
    [(2, 1 / 2, 27, 2, 2.333413), (2, 1 / 2, 27, 1, 1.997421), (4, 1 / 3, 12, 2, 2.855343)],
)
def test_dunnetts_critical_value_is_that_of_qmvt(count, correlation, df, sides, critical, matches):
    """From R's mvtnorm 1.1.3."""
    ours = Comparisons(count, "dunnett", correlation).critical(0.05, sides, df)
    matches("Dunnett's test", "mvtnorm", "critical value", ours, critical, abs=3e-4)


@pytest.mark.parametrize("seed", range(12))
def test_dunnetts_critical_value_lies_between_none_and_sidaks(seed):
    rng = np.random.default_rng(seed)
    count, alpha, df = int(rng.integers(2, 20)), 10 ** rng.uniform(-8, -0.7), np.exp(rng.uniform(1, 9))
    critical = Comparisons(count, "dunnett", rng.uniform(0.01, 0.99)).critical(alpha, 2, df)
    assert stats.t.isf(alpha / 2, df) < critical <= stats.t.isf((1 - (1 - alpha) ** (1 / count)) / 2, df) * (1 + 1e-6)


@pytest.mark.parametrize(("multiplicity", "power"), [("none", 0.788532), ("bonferroni", 0.687512)])
def test_one_comparison_has_the_power_of_webpower(multiplicity, power, matches):
    plan = ib.power(**TRIAL, clusters=10, arms=3, multiplicity=multiplicity)
    matches("`power`, several arms", "WebPower", "power", plan.power, power, abs=2e-5)
    assert (plan.df, plan.total_clusters, plan.total_people) == (27, 30, 600)


def test_any_and_all_are_those_of_pmvt():
    plan = ib.power(**TRIAL, clusters=10, arms=3)
    assert (plan.power_any, plan.power_all) == pytest.approx((0.83683, 0.56520), abs=2e-4)
    assert "Dunnett" in plan.protocol and "three-arm" in plan.protocol and "83.7%" in plan.protocol


def test_with_two_comparisons_any_and_all_average_to_one():
    plan = ib.power(**TRIAL | {"icc": ib.priors.beta(2, 30), "sd": (1, 1.3)}, clusters=(14, 9), arms=3)
    assert (plan.power_any + plan.power_all) / 2 == pytest.approx(plan.power, abs=1e-4)


def test_two_arms_are_a_plain_trial():
    assert ib.sample_size(**TRIAL, arms=2, multiplicity="none").table.equals(ib.sample_size(**TRIAL).table)


def test_unlike_variances_cast_doubt_on_dunnetts_test():
    assert Code.LEVEL_NOT_HELD in codes(ib.power(**TRIAL | {"sd": (2, 1)}, clusters=10, arms=5))
    rare = ib.sample_size(icc=0.02, cluster_size=20, proportions=(0.05, 0.15), arms=5)
    assert Code.VARIANCES_UNEQUAL in codes(rare) and Code.LEVEL_NOT_HELD not in codes(rare)


def test_a_factorial_trial():
    """The main effect's power is PowerUpR's. The interaction has four times its variance."""
    main = ib.power(**TRIAL | {"difference": 0.3}, clusters=8, design="factorial")
    assert (main.power, main.df, main.total_clusters) == (pytest.approx(0.746439, abs=2e-5), 28, 32)
    assert "2×2 factorial" in main.protocol
    interaction = ib.power(**TRIAL | {"difference": 0.6}, clusters=8, design="factorial-interaction")
    assert interaction.power == pytest.approx(main.power)


def test_clustering_in_one_arm_has_the_power_of_other_calculators():
    """PowerUpR 1.1.0, and powertools 1.0.0."""
    added = ib.power(**ONE_ARM | {"sd": (1, 1 / 0.95**0.5)}, clusters=(120, 12))
    assert added.power == pytest.approx(0.759452, abs=2e-5) and Code.TOTAL_SD_ASSUMED not in codes(added)
    risks = ib.power(proportions=(0.8, 0.6), icc=0.04, cluster_size=(1, 20), clusters=(120, 6), test="z")
    assert risks.power == pytest.approx(0.818821, abs=2e-5)


def test_the_degrees_of_freedom_are_satterthwaites_at_each_icc():
    prior = ib.priors.beta(2, 10)
    iccs = stats.beta.ppf((np.arange(2000) + 0.5) / 2000, 2, 10)
    control, treated = 1 / 80, (1 + 9 * iccs) / 50
    df = (control + treated) ** 2 / (control**2 / 79 + treated**2 / 4)
    expected = stats.nct.sf(stats.t.isf(0.05, df), df, 0.4 / np.sqrt(control + treated))
    plan = ib.power(**ONE_ARM | {"icc": prior}, clusters=(80, 5), sides=1, target_power=0.4)
    assert (plan.power, plan.chance_of_target) == pytest.approx((expected.mean(), np.mean(expected > 0.4)), abs=1e-3)


def test_people_on_their_own_are_lost_as_people_and_have_no_cv():
    lossy = ib.power(**ONE_ARM, clusters=(100, 10), attrition=0.2, cluster_loss=0.1, cv=0.5, test="z")
    variance = 1 / 80 + (1 + (1.25 * 8 - 1) * 0.05) / (9 * 8)
    assert lossy.trial.variance(lossy.icc.at_medians) == pytest.approx(variance)


def test_solving_with_clustering_in_one_arm():
    plan = ib.sample_size(**ONE_ARM)
    assert plan.people[0] == plan.people[1] and plan.cluster_size == (1, 10) and plan.total_clusters == plan.clusters[1]
    assert ib.power(**ONE_ARM, clusters=(plan.clusters[0] - 10, plan.clusters[1] - 1)).power < 0.8 <= plan.power
    size = ib.sample_size(**TRIAL | {"cluster_size": (1, None)}, clusters=(150, 12)).cluster_size[1]
    powers = [ib.power(**TRIAL | {"cluster_size": (1, each)}, clusters=(150, 12)).power for each in (size - 1, size)]
    assert powers[0] < 0.8 <= powers[1]
    mirrored = ib.power(**TRIAL | {"cluster_size": (10, 1)}, clusters=plan.clusters[::-1])
    assert mirrored.power == pytest.approx(plan.power)


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"arms": 21}, "arms.*2 to 20"),
        ({"arms": 3, "multiplicity": "holm"}, "multiplicity"),
        ({"arms": 3, "design": "crossover", "cac": 0.8}, "arms cannot go with a design of several periods"),
        ({"arms": 3, "cluster_size": (1, 10)}, "arms cannot go with a cluster_size for each arm"),
        ({"design": "factorial", "allocation": 2}, "factorial design cannot go with allocation"),
        ({"cluster_size": (1, 10), "matching": 0.5}, "cluster_size for each arm cannot go with matching"),
        ({"cluster_size": (None, 10)}, "only the treated arm's"),
        ({"cluster_size": (5, 10, 20)}, "cv"),
    ],
)
def test_what_has_no_formula_is_refused_by_name(keywords, named):
    with pytest.raises(ib.DataError, match=named):
        ib.sample_size(**TRIAL | keywords)
