"""A plan names every source behind its correlations, and says where its assumptions depart from its pilot."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.icc.report.methods_paragraph import methods_paragraph
from tests.folders import SAVED

SITES = {"outcome": "y", "cluster": "site"}
SIZES = np.tile([5, 10, 20, 45], 8)  # a mean of 20, and an SD of √237.5
BINARY, CONTINUOUS = {"cluster_size": 20, "proportions": (0.45, 0.6)}, {"cluster_size": 20, "difference": 0.3, "sd": 1}
EXPERT = ib.priors.from_interval(0.005, 0.02, source="the funder's panel")
KINDS = ["comparison", "recommended", "row", "posterior", "estimate", "table", "prior", "pool"]


@pytest.fixture(scope="module")
def pilot():
    """Half the people have the event, and the sites differ mostly by a covariate."""
    rng, site = np.random.default_rng(4), np.repeat(np.arange(SIZES.size), SIZES)
    wealth = rng.normal(size=SIZES.size)[site]
    score = 0.7 * wealth + 0.15 * rng.normal(size=SIZES.size)[site] + rng.normal(size=site.size)
    return pd.DataFrame({"site": site, "wealth": wealth, "score": score, "y": (score > np.median(score)).astype(int)})


def result_of(kind, pilot, **prior):
    if kind in ("posterior", "estimate"):
        return getattr(ib, kind)(pilot, **SITES, method="robust", **prior)
    if kind == "table":
        return ib.priors.from_studies(
            ib.icc_table(pilot, outcomes=["y"], cluster="site", covariates=["wealth"], **prior)
        )
    whole = ib.compare(pilot, **SITES, covariates=["wealth"], methods=["robust"], resamples=0, **prior)
    if kind == "pool":
        return ib.priors.pool([whole.as_prior(), ib.priors.beta(1, 1)], [9, 1])
    return {"comparison": whole, "recommended": whole.recommended, "row": whole.rows[0], "prior": whole.as_prior()}[
        kind
    ]


def notes_of(**keywords):
    return " ".join(ib.sample_size(**keywords).notes)


@pytest.mark.parametrize("kind", KINDS)
def test_the_protocol_names_a_prior_and_its_conflict_with_the_data(kind, pilot, tmp_path):
    result = ib.load(result_of(kind, pilot, prior=EXPERT).save(tmp_path / "result.json"))
    plan = ib.sample_size(icc=result, **BINARY)
    assert "the funder's panel" in plan.protocol
    assert "prior and the data conflict" in plan.protocol
    assert ib.load(plan.save(tmp_path / "plan.json")).protocol == plan.protocol


def test_a_comparisons_methods_paragraph_names_them_too(pilot):
    paragraph = methods_paragraph(result_of("comparison", pilot, prior=EXPERT))
    assert "from the funder's panel. The prior and the data conflict" in paragraph


@pytest.mark.parametrize("method", ["robust", "bayes"])
def test_the_protocol_says_what_the_data_alone_give(method, pilot):
    fit = {"outcome": "score", "cluster": "site", "method": method, "engine": "quadrature", "rng": 1}
    alone = ib.posterior(pilot, **fit)
    protocol = ib.sample_size(icc=ib.posterior(pilot, **fit, prior=ib.priors.beta(6, 14)), **CONTINUOUS).protocol
    stated = float(protocol.partition("alone give the ICC a median of ")[2][:5])
    assert stated == pytest.approx(np.median(alone.draws()), abs=0.002)
    assert "conflict" not in protocol
    assert "prior" not in ib.sample_size(icc=alone, **CONTINUOUS).protocol


def test_the_protocol_names_a_prior_for_another_correlation_once():
    low = ib.priors.from_interval(0.02, 0.1, scale="cac", source="a teacher's guess")
    fit = ib.posterior(ib.load_example("school-classes"), method="robust", prior=low)
    for correlations in ({"icc": fit}, {"icc": fit, "cac": fit}, {"icc": 0.1, "cac": fit}):
        protocol = ib.sample_size(**correlations, subclusters=3, **CONTINUOUS).protocol
        assert (protocol.count("a teacher's guess"), protocol.count("conflict: for the CAC")) == (1, 1)


def test_a_rival_structures_row_names_only_its_own_priors():
    priors = [
        ib.priors.from_interval(0.5, 0.9, scale=name, source=f"a view of the {name}") for name in ("cac", "decay")
    ]
    result = ib.compare(ib.load_example("stepped-wedge"), methods=["robust"], resamples=0, prior=priors)
    rows = {row.structure: row for row in result.rows if row.quantity == "icc"}
    for structure, expected in {"exchangeable": 0, "nested-exchangeable": 1, "decay": 1}.items():
        protocol = ib.sample_size(icc=rows[structure], **BINARY).protocol
        assert (protocol.count("a view of"), "a view of the decay" in protocol) == (expected, structure == "decay")


def test_sources_that_disagree_are_noted_and_reach_the_protocol(pilot):
    with pytest.warns(ib.IccWarning, match="pooled sources disagree"):
        pooled = ib.priors.pool([ib.priors.beta(10, 90), EXPERT, ib.priors.beta(30, 70)])
    assert "source 2 centres on 0.011" in pooled.notes[0]
    assert "The pooled sources disagree" in ib.sample_size(icc=pooled, **BINARY).protocol
    updated = ib.posterior(pilot, **SITES, method="robust", prior=pooled)
    assert "In the prior, the pooled sources disagree" in ib.sample_size(icc=updated, **BINARY).protocol


@pytest.mark.parametrize("other", [ib.priors.beta(1, 1), ib.priors.beta(0.5, 1), ib.priors.beta(3, 150)])
def test_a_vague_or_an_agreeing_source_is_no_conflict(other):
    assert ib.priors.pool([EXPERT, other]).notes == ()


def test_pooled_pilots_can_disagree_about_the_cac_alone():
    data = ib.load_example("school-classes")
    views = [ib.priors.from_interval(*limits, scale="cac") for limits in ((0.1, 0.2), (0.8, 0.9))]
    pooled = ib.priors.pool([ib.posterior(data, method="robust", prior=view).as_prior() for view in views])
    assert [note.partition(":")[0] for note in pooled.notes if "pooled" in note] == [
        "The pooled sources disagree about the CAC"
    ]


def test_published_estimates_that_conflict_with_the_hyperprior_reach_the_protocol():
    studies = pd.DataFrame({"icc": [0.6, 0.62, 0.65], "n_subjects": 5000, "n_clusters": 200})
    protocol = ib.sample_size(icc=ib.priors.from_studies(studies), **CONTINUOUS).protocol
    assert "hyperprior that puts the typical ICC at 0.029" in protocol
    assert "The model fits poorly" in protocol


@pytest.mark.parametrize("kind", KINDS)
def test_a_plan_is_held_against_its_pilot(kind, pilot, tmp_path):
    result = ib.load(result_of(kind, pilot).save(tmp_path / "result.json"))
    plan = ib.sample_size(icc=result, cluster_size=20, proportions=(0.03, 0.06))
    notes = " ".join(plan.notes)
    assert f"set cv to {237.5**0.5 / 20:.2f}" in notes
    assert "estimated at a prevalence of 0.5, and the plan assumes 0.06" in notes
    assert ("adjusting for wealth lowered it" in notes) == (kind not in ("posterior", "estimate"))
    assert "coefficient of variation of 0.77" in plan.protocol
    assert "prevalence of 0.5" in plan.protocol
    assert "pilot" not in notes_of(icc=result, cv=0.77, r2_between=0.8, **BINARY)


def test_the_cost_of_unequal_clusters_is_the_ratio_of_design_effects(pilot):
    fit = ib.estimate(pilot, **SITES)
    ratio = (1 + (20 + 237.5 / 20 - 1) * fit.estimate) / (1 + 19 * fit.estimate)
    assert f"about {ratio - 1:.0%} more clusters" in notes_of(icc=fit, **BINARY)
    assert "assumes a cv of 0.3" in notes_of(icc=fit, cv=0.3, **BINARY)
    assert "add pairs" in notes_of(icc=fit, matching=0.3, **BINARY)


def test_periods_that_are_missing_are_not_taken_for_unequal_sizes():
    data = ib.load_example("stepped-wedge")
    fit = ib.posterior(data, method="robust")
    columns = {name: fit.settings[name] for name in ("outcome", "trials", "cluster", "period")}
    data = data.assign(**{columns["trials"]: data[columns["trials"]].max()})
    is_short = pd.factorize(data[columns["cluster"]])[0] % 2 == 0
    ragged = data[~is_short | (pd.factorize(data[columns["period"]])[0] < 2)]
    assert "(cv)" not in notes_of(icc=ib.posterior(ragged, **columns, method="robust"), design="crossover", **BINARY)


def test_a_plan_for_rates_recalls_unequal_exposures():
    rng = np.random.default_rng(1)
    events = rng.poisson(SIZES * 10 * rng.gamma(10, 0.1, SIZES.size))
    data = pd.DataFrame({"site": np.arange(SIZES.size), "y": events, "years": SIZES * 10})
    fit = ib.posterior(data, **SITES, exposure="years", method="robust")
    assert "varied in exposure with a coefficient of variation (cv) of 0.77" in notes_of(
        k=fit, rates=(1, 0.7), exposure=200
    )


@pytest.mark.parametrize(
    ("seen", "planned", "expected"),
    [
        (0.05, (0.3, 0.4), "power may be overstated"),
        (0.5, (0.1, 0.3), "larger than it needs to be"),
        (0.1, (0.9, 0.88), "event is the same"),
        (0.3, (0.3, 0.1), None),
        (0.4, (0.55, 0.7), None),
    ],
)
def test_a_far_prevalence_says_which_way_the_plan_errs(seen, planned, expected):
    prior = ib.priors.from_draws(np.linspace(0.02, 0.08, 1000), prevalence=seen)
    notes = notes_of(icc=prior, cluster_size=30, proportions=planned)
    assert expected in notes if expected else "prevalence" not in notes


def test_an_icc_of_another_kind_of_outcome_is_noted(pilot):
    continuous = ib.estimate(pilot, outcome="score", cluster="site")
    assert "comes from a continuous outcome" in notes_of(icc=continuous, **BINARY)
    assert "comes from a binary outcome" in notes_of(icc=ib.estimate(pilot, **SITES), **CONTINUOUS)
    assert "comes from" not in notes_of(icc=continuous, **CONTINUOUS)


def test_an_adjusted_icc_is_not_called_unadjusted(pilot):
    adjusted = result_of("comparison", pilot).rows[1]
    assert adjusted.adjusted_for == ("wealth",)
    assert "uses the unadjusted" not in notes_of(icc=adjusted, **BINARY)


def test_a_file_saved_without_these_facts_still_knows_its_pilot():
    old = ib.load(SAVED / "v1" / "comparison.json")
    for result in (old, old.rows[0], old.posteriors[0]):
        assert "comes from a continuous outcome" in notes_of(icc=result, **BINARY)


def test_the_shell_carries_it_all_from_a_pilot_to_a_plan(shell, pilot):
    pilot.to_csv("pilot.csv", index=False)
    shell("prior", "--interval", 0.1, 0.4, "--source", "the funder's panel", "--out", "panel.json")
    columns = ["--outcome", "y", "--cluster", "site", "--covariate", "wealth", "--method", "robust"]
    assert shell("compare", "pilot.csv", *columns, "--prior", "panel.json", "--out", "pilot.json")[0] == 0
    shell("prior", "--from", "pilot.json", "--out", "prior.json")
    _, out, err = shell("plan", "--icc", "prior.json", "--cluster-size", 20, "--proportions", 0.03, 0.06)
    assert "the funder's panel" in " ".join(out.split())
    for words in ("set cv to 0.77", "prevalence of 0.5", "adjusting for wealth"):
        assert words in " ".join(err.split())


@pytest.mark.parametrize("scale", ["k", "cac", "decay", "iac", "icc_between"])
def test_another_quantity_is_not_taken_for_an_icc(scale):
    with pytest.raises(ib.DataError, match="names another quantity"):
        ib.power(icc=0.2, scale=scale, clusters=10, **CONTINUOUS)
