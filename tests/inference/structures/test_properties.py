"""What must leave the correlations unchanged, and what each result must say."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.inference.building import build_sample, design_terms
from icc_bayes.inference.methods import METHODS
from icc_bayes.inference.methods.choosing import variant_of
from tests.folders import REFERENCE

COHORT = pd.read_csv(REFERENCE / "cohort.csv")
WEDGE = {"cluster": "cluster", "period": "period", "arm": "treated"}
SCORE = {"outcome": "score", "method": "mixed"} | WEDGE


def numbers(fit):
    return pytest.approx((fit.estimate, fit.low, fit.high), abs=1e-4)


def cross_sections(clusters, size, icc, cac, periods=3, seed=1):
    rng, total = np.random.default_rng(seed), clusters * periods * size
    cell = np.arange(total) // size
    effects = np.sqrt(cac) * rng.normal(size=clusters)[cell // periods]
    effects += np.sqrt(1 - cac) * rng.normal(size=clusters * periods)[cell]
    y = np.sqrt(icc) * effects + np.sqrt(1 - icc) * rng.normal(size=total)
    return pd.DataFrame({"score": y, "cluster": cell // periods, "period": cell % periods})


@pytest.mark.parametrize(
    ("outcome", "method", "more", "options"),
    [
        ("score", "ancova", {}, {}),
        ("score", "mixed", {}, {}),
        ("score", "mixed", {"structure": "decay", "person": "person"}, {}),
        ("event", "mixed", {}, {"nodes": 7}),
        ("event", "mixed", {"structure": "decay", "person": "person"}, {}),
        ("event", "gee", {"person": "person"}, {"convention": "maee"}),
    ],
)
def test_a_weight_counts_a_cluster_that_many_times(outcome, method, more, options):
    def estimators(frame):
        data = prepare(frame, outcome=outcome, **WEDGE, **more, covariates=["age"])
        sample = build_sample(data, (*design_terms(data), *data.covariates))
        variant = variant_of(METHODS[method], data)
        return [variant.bind(sample, estimand, **options) for estimand in variant.estimands[1::2]]

    whole, copies = estimators(COHORT), np.random.default_rng(1).multinomial(18, np.ones(18) / 18, 2)
    weights = np.array([np.bincount(whole[0].sample.position, row) for row in copies])
    fit = whole[0].fit(weights)
    for index, row in enumerate(copies):
        drawn = enumerate(np.repeat(np.arange(1, 19), row))
        again = estimators(pd.concat(COHORT[COHORT["cluster"] == old].assign(cluster=new) for new, old in drawn))
        found = [estimator.icc_of(fit)[index] for estimator in whole]
        assert found == pytest.approx([estimator.icc_of(again[0].full)[0] for estimator in again], abs=1e-3)


@pytest.mark.parametrize("levels", [{"subcluster": "period"}, {"period": "period", "person": "person"}], ids=str)
def test_the_order_of_rows_and_the_labels_of_units_leave_a_seeded_bootstrap_alone(levels):
    other = COHORT.sample(frac=1, random_state=1)
    inner = levels.get("person") or levels["subcluster"]
    other = other.assign(**{inner: "u" + (other[inner] * 7 % 11 + 100 * other["cluster"]).astype(str)})
    other["cluster"] = 50 - other["cluster"]
    keywords = {"outcome": "score", "cluster": "cluster", "method": "mixed", "interval": "bca", "resamples": 50}
    first, second = (ib.estimate(frame, **keywords, **levels, rng=1) for frame in (COHORT, other))
    assert (second.estimate, second.low, second.high) == numbers(first)


@pytest.mark.parametrize("method", ["ancova", "gee", "mixed"])
def test_rows_against_counts_for_each_cell(method):
    counts = COHORT.groupby(list(WEDGE.values()), as_index=False)["event"].agg(event="sum", n="size")
    keywords = {"outcome": "event", "method": method, "quantity": "cac", "resamples": 50, "rng": 1} | WEDGE
    fit = ib.estimate(counts, **keywords, trials="n")
    assert (fit.estimate, fit.low, fit.high) == numbers(ib.estimate(COHORT, **keywords))


@pytest.mark.parametrize("method", ["ancova", "gee", "mixed", "robust"])
@pytest.mark.parametrize("outcome", ["score", "event"])
def test_the_exchangeable_structure_is_one_level_adjusted_for_period(outcome, method):
    keywords = {"outcome": outcome, "method": method, "resamples": 50, "rng": 1}
    fit = ib.estimate(COHORT, **keywords, **WEDGE, structure="exchangeable")
    plain = ib.estimate(COHORT, **keywords, cluster="cluster", covariates=["period", "treated"], categorical=["period"])
    assert (fit.estimate, fit.low, fit.high) == numbers(plain)


def test_with_two_periods_the_decay_is_the_cac():
    two = COHORT.query("period <= 2")
    fit = ib.estimate(two, **SCORE, structure="decay", quantity="decay")
    assert (fit.estimate, fit.low, fit.high) == numbers(ib.estimate(two, **SCORE, quantity="cac"))


@pytest.mark.parametrize(
    ("labels", "has_gap", "note"),
    [
        ([0, 6, 12, 24], True, "which is 6. The longest gap counts as 2 periods"),
        (pd.to_datetime(["2025-01-01", "2025-02-01", "2025-03-01", "2025-05-01"]), True, "which is one month"),
        (["Q8", "Q9", "Q10", "Q12"], True, "which is three months"),
        (pd.Categorical(list("zbya"), list("zbya")), False, "in this order: 'z', 'b', 'y' and 'a'"),
    ],
    ids=["numbers", "dates", "words", "a factor"],
)
def test_periods_keep_whatever_spacing_their_labels_have(labels, has_gap, note):
    place, keywords = COHORT["period"].rank(method="dense").astype(int) - 1, {"structure": "decay", "quantity": "decay"}
    fit = ib.estimate(COHORT.assign(period=pd.Series(labels)[place].array), **SCORE, **keywords)
    plain = ib.estimate(COHORT if has_gap else COHORT.assign(period=place), **SCORE, **keywords)
    assert (fit.estimate, fit.low, fit.high) == numbers(plain)
    assert any(note in each for each in fit.notes)


def test_an_effect_that_starts_after_a_baseline_does_not_lower_the_cac():
    trial = cross_sections(100, 30, 0.1, 0.8).assign(treated=lambda rows: rows["cluster"] % 2)
    helped = trial.assign(score=trial["score"] + trial["treated"] * (trial["period"] > 0))
    fit = ib.estimate(helped, **SCORE, quantity="cac")
    assert (fit.estimate, fit.low, fit.high) == numbers(ib.estimate(trial, **SCORE, quantity="cac"))
    assert fit.adjusted_for == ("treated", "period", "treated by period")


@pytest.mark.parametrize("cac", [0, 1])
def test_a_cac_on_its_boundary_is_exact_and_says_so(cac):
    trial = cross_sections(20, 20, 0.3, cac)
    cells, clusters = (trial.groupby(by)["score"].transform("mean") for by in (["cluster", "period"], "cluster"))
    trial["score"] -= cells - clusters if cac else clusters
    fit = ib.estimate(trial, **SCORE | {"arm": None}, quantity="cac")
    assert fit.estimate == (fit.high if cac else fit.low) == cac
    assert 0 < fit.high - fit.low < 0.2
    assert fit.notes[0].code == Code.ON_THE_BOUNDARY


def test_doubtful_numbers_say_so():
    def notes(frame, **keywords):
        return " ".join(ib.estimate(frame, **SCORE | {"arm": None} | keywords).notes)

    assert "CAC is barely identified" in notes(cross_sections(8, 10, 0.1, 0.7), quantity="cac")
    assert notes(cross_sections(100, 30, 0.1, 0.7), quantity="cac") == ""
    assert "too few events for Laplace" in notes(COHORT, outcome="event", structure="decay")
    assert "Laplace" not in notes(COHORT, outcome="event")
    assert "cannot be told from the periods" in notes(COHORT.assign(treated=COHORT["period"] > 2), arm="treated")
    skewed = cross_sections(100, 10, 0.5, 0.9)
    assert "do not look normal" in notes(skewed.assign(score=np.exp(skewed["score"])))
    flat = cross_sections(10, 10, 0.1, 0.5)
    flat["score"] -= flat.groupby(["cluster", "period"])["score"].transform("mean")
    with pytest.raises(ib.DataError, match="say nothing of that share"):
        notes(flat, quantity="cac")


def test_a_result_names_its_quantity_and_structure_everywhere_and_only_its_icc_sizes_a_trial(tmp_path):
    fit = ib.estimate(COHORT, **SCORE, person="person", quantity="cac")
    assert fit.table[["quantity", "structure"]].iloc[0].tolist() == ["cac", "nested-exchangeable"]
    back = ib.load(fit.save(tmp_path / "fit.json"))
    for text in (repr(back), back.save(tmp_path / "fit.html").read_text(encoding="utf-8")):
        for words in ("Mixed model CAC", "144 people (person)", "the arm (treated) switches", "nested-exchangeable"):
            assert words in text
    with pytest.raises(ib.DataError, match="given CAC, which is not an ICC"):
        ib.sample_size(icc=fit, cluster_size=10, difference=1, sd=2)
    plan = ib.sample_size(icc=ib.estimate(COHORT, **SCORE), cluster_size=10, difference=1, sd=2)
    assert any(note.code == Code.WITHIN_CELL_ICC for note in plan.notes)


@pytest.mark.parametrize(
    ("frame", "keywords", "message"),
    [
        (pd.concat([COHORT, COHORT[:1]]), {"person": "person"}, "more than once in period '1' of cluster '1'"),
        (COHORT.assign(person=COHORT.index), {"person": "person"}, "Nobody in column 'person' is measured in two"),
        (COHORT.assign(period=1), {"arm": None}, "only one period, '1'"),
        (COHORT.assign(period=COHORT["cluster"] % 3), {"arm": None}, "only one period in column 'period'"),
        (COHORT.assign(ward=1), {"period": None, "arm": None, "subcluster": "ward"}, "only one sub-cluster"),
        (COHORT.query("person == 1"), {}, "has one member in each cluster"),
        (COHORT.assign(period=COHORT.index), {}, "limit of 200"),
        (COHORT.assign(treated=COHORT["person"] % 2), {}, "differs within one period of one cluster"),
        (COHORT, {"subcluster": "person"}, "make four levels"),
        (COHORT, {"period": None, "person": "person"}, "`person` needs `period`"),
        (COHORT, {"period": None, "structure": "decay"}, "needs `period`"),
        (COHORT, {"covariates": ["period"]}, "already has a mean"),
        (COHORT, {"method": "anova"}, "These can: 'ancova', 'gee', 'mixed', 'bayes', 'robust'"),
        (COHORT, {"method": "anova", "structure": "exchangeable"}, "cannot fit the structure 'exchangeable'"),
        (COHORT, {"method": "ancova", "structure": "decay"}, "These can: 'gee', 'mixed'"),
        (COHORT, {"outcome": "event", "outcome_type": "count"}, "to a count. These can: 'ancova', 'gee'"),
        (COHORT, {"quantity": "decay"}, "choose from icc, icc_between, cac"),
        (COHORT, {"outcome": "event", "structure": "decay", "nodes": 5}, "only Laplace"),
    ],
)
def test_bad_input_is_refused_with_its_cause(frame, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.estimate(frame, **SCORE | keywords)
