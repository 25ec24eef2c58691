"""Plans over an uncertain ICC, and what a plan reports."""

import time

import numpy as np
import pytest
from scipy import optimize, stats

import icc_bayes as ib
from icc_bayes import DataError, load, priors
from icc_bayes.core.note_codes import Code
from icc_bayes.planning import power, sample_size

PRIOR = priors.beta(1, 9)
DESIGN = {"clusters": 25, "cluster_size": 11, "difference": 3, "sd": 7.5, "test": "z"}
RATS = {"outcome": "survived", "trials": "pups", "cluster": "litter", "arm": "diet"}
NEXT = {"cluster_size": 10, "proportions": (0.85, 0.7)}


def z_power(control, treated=None, size=11):
    icc = control if treated is None else (control + treated) / 2
    shift = 3 / 7.5 / np.sqrt(2 * (icc + (1 - icc) / size) / 25)
    return stats.norm.sf(1.959964 - shift) + stats.norm.cdf(-1.959964 - shift)


def test_the_four_figures_match_direct_integration():
    plan, icc = power(icc=PRIOR, **DESIGN), stats.beta(1, 9)
    assert round(plan.power, 4) == round(plan.expected_power, 4) == 0.9016
    assert plan.power_at_median == pytest.approx(z_power(icc.median()))
    assert plan.chance_of_target == pytest.approx(icc.cdf(optimize.brentq(lambda x: z_power(x) - 0.8, 0, 1)))
    assert plan.ceiling == pytest.approx(icc.expect(lambda x: z_power(x, size=np.inf)), abs=1e-4)


def test_expected_power_of_the_t_test_matches_scipy():
    icc = stats.beta.ppf((np.arange(2000) + 0.5) / 2000, 1, 9)
    shift = 3 / 7.5 / np.sqrt(2 * (1 + 10 * icc) / (6 * 11))
    expected = stats.nct.sf(stats.t.isf(0.05, 10), 10, shift).mean()
    plan = power(icc=PRIOR, **DESIGN | {"clusters": 6, "test": "t", "sides": 1})
    assert plan.power == pytest.approx(expected, abs=1e-4)


def test_a_pair_of_priors_is_two_independent_iccs():
    rng = np.random.default_rng(1)
    powers = z_power(rng.beta(1, 9, 400_000), rng.beta(2, 8, 400_000))
    plan = power(icc=(PRIOR, priors.beta(2, 8)), **DESIGN)
    assert (plan.power, plan.chance_of_target) == pytest.approx((powers.mean(), np.mean(powers >= 0.8)), abs=0.003)
    mixed = power(icc=(0.02, PRIOR), **DESIGN)
    assert mixed.power == pytest.approx(stats.beta(1, 9).expect(lambda x: z_power(0.02, x)), abs=1e-4)


@pytest.mark.parametrize(
    ("options", "figure", "target", "phrase"),
    [
        ({}, "expected_power", 0.8, "80% expected power"),
        ({"criterion": "median"}, "power_at_median", 0.8, "80% power at the median ICC"),
        ({"criterion": "chance", "chance": 0.9}, "chance_of_target", 0.9, "80% power with probability 90%"),
    ],
)
def test_each_criterion_sizes_by_its_own_figure_and_says_so(options, figure, target, phrase):
    plan = sample_size(icc=PRIOR, **DESIGN | {"clusters": None}, **options)
    one_fewer = power(icc=PRIOR, **DESIGN | {"clusters": plan.clusters[0] - 1})
    assert getattr(one_fewer, figure) < target <= getattr(plan, figure)
    assert plan.power >= 0.8
    assert phrase in plan.headline
    assert phrase in plan.protocol


def test_the_chance_holds_when_a_higher_icc_helps():
    # Covariates that explain nearly all the variance between clusters make a low ICC the bad case.
    inputs = DESIGN | {"clusters": 9, "r2_between": 0.99, "test": "t"}
    plan = sample_size(icc=PRIOR, criterion="chance", **inputs | {"difference": None})
    at_low_icc = power(icc=stats.beta.ppf(0.2, 1, 9), **inputs | {"difference": plan.difference})
    assert at_low_icc.power == pytest.approx(0.8)


def test_a_latent_icc_is_converted_or_refused():
    inputs = {"clusters": 20, "cluster_size": 20, "proportions": (0.1, 0.5)}
    # Latent 0.1402 at a prevalence of 0.1, and 0.0630 at 0.5, are both 0.05 on the observed scale.
    assert power(icc=(0.1402, 0.063), scale="latent", **inputs).design_effect == pytest.approx((1.95, 1.95), abs=0.002)
    latent = priors.logit_normal(np.log(0.1402 / 0.8598), 0.5, scale="latent")
    plan = power(icc=latent, prevalence=0.1, **inputs)
    assert plan.design_effect == pytest.approx((1.95, 1.95), abs=0.002)
    assert "converted from the latent scale at a prevalence of 0.1" in plan.protocol
    with pytest.raises(DataError, match="must not enter a design effect"):
        power(icc=latent, **DESIGN)
    with pytest.raises(DataError, match="Give the prevalence"):
        sample_size(icc=latent, **inputs | {"proportions": 0.1})


def test_an_adjusted_icc_is_noted_and_refused_with_an_r2():
    adjusted = priors.beta(1, 9, adjusted_for=["age"])
    assert "The ICC is adjusted for age" in power(icc=adjusted, **DESIGN).notes[0]
    with pytest.raises(DataError, match="twice"):
        power(icc=(0.05, adjusted), r2_within=0.3, **DESIGN)


def test_notes_and_prevalence_travel_from_the_prior():
    prior = priors.from_draws(PRIOR.draws(rng=1), notes=["A small pilot."], prevalence=0.05)
    notes = power(icc=prior, clusters=20, cluster_size=20, proportions=(0.3, 0.4)).notes
    assert notes[0] == "A small pilot."
    assert "estimated at a prevalence of 0.05" in notes[1]


def test_the_protocol_states_what_consort_asks():
    text = power(icc=PRIOR, cv=0.4, attrition=0.1, **DESIGN).protocol
    for phrase in (
        "25 clusters per arm, each of 11 people on average (coefficient of variation 0.4)",
        "50 clusters and 550 people",
        "two-sided z test at the 5% level",
        "loss of 10% of the people",
        "median 0.074 (95% interval 0.0028 to 0.336)",
    ):
        assert phrase in text


@pytest.mark.parametrize("icc", [0.05, PRIOR, (np.float32(0.02), priors.pool([PRIOR, priors.beta(2, 9)]))])
def test_a_saved_plan_keeps_its_text_table_and_curves(icc, tmp_path):
    plan = power(icc=icc, **DESIGN | {"clusters": np.array([20, 30])})
    loaded = load(plan.save(tmp_path / "plan.json"))
    assert (repr(loaded), loaded.settings) == (repr(plan), plan.settings)
    assert loaded.table.equals(plan.table)
    for against, planned in (("clusters", 20), ("cluster_size", 11)):
        curve = loaded.curve(against).set_index(against)
        assert curve.loc[planned, "expected_power"] == plan.power
        assert curve["expected_power"].is_monotonic_increasing


def test_the_curve_against_the_icc():
    curve = power(icc=PRIOR, **DESIGN).curve("icc")
    assert curve["power"].tolist() == pytest.approx(z_power(curve["icc"].to_numpy()))


def test_a_plan_over_a_prior_is_quick():
    prior = priors.pool([PRIOR, priors.beta(2, 50), priors.from_draws(PRIOR.draws(rng=1))])
    start = time.process_time()
    sample_size(icc=prior, cluster_size=20, proportions=(0.3, 0.4))
    assert time.process_time() - start < 1


@pytest.fixture(scope="module")
def rats():
    return ib.load_example("rat-litters")


def test_from_a_pilot_to_a_plan(rats):
    comparison = ib.compare(rats, **RATS, methods=["anova", "bayes"], resamples=200, engine="quadrature", rng=1)
    prior = comparison.as_prior()
    assert prior.quantile(0.5) == pytest.approx(comparison.recommended.estimate, rel=0.02)
    plan = sample_size(icc=comparison, **NEXT)
    assert plan.power == sample_size(icc=prior, **NEXT).power
    icc = prior.draws(100_000, rng=1)
    shift = 0.15 / np.sqrt((0.85 * 0.15 + 0.7 * 0.3) * (1 + 9 * icc) / (10 * plan.clusters[0]))
    df = 2 * plan.clusters[0] - 2
    assert plan.power == pytest.approx(stats.nct.sf(stats.t.isf(0.025, df), df, shift).mean(), abs=0.002)


def test_a_posterior_by_arm_is_a_pair(rats):
    posterior = ib.posterior(rats, **RATS, by_arm=True, engine="quadrature", rng=1)
    plan = sample_size(icc=posterior, **NEXT)
    assert plan.power == sample_size(icc=[posterior.as_prior(group=arm) for arm in posterior.groups], **NEXT).power
    assert "arm 'control' was used for control, and that of 'treated' for treated" in plan.notes[0]


def test_an_estimate_is_taken_as_known_on_its_own_scale(rats):
    observed, latent = (ib.estimate(rats, **RATS, method=method) for method in ("anova", "mixed"))
    plan = sample_size(icc=observed, **NEXT)
    assert plan.power == sample_size(icc=observed.estimate, **NEXT).power
    assert any(note.code == Code.ESTIMATE_AS_KNOWN for note in plan.notes)
    assert sample_size(icc=latent, **NEXT).power == sample_size(icc=latent.estimate, scale="latent", **NEXT).power


def test_adjustment_for_the_arm_alone_allows_an_r2(rats):
    fit = ib.estimate(rats, **RATS, method="mixed")
    assert fit.adjusted_for == ("diet",)
    assert "adjusted" not in " ".join(sample_size(icc=fit, r2_within=0.2, **NEXT).notes)
