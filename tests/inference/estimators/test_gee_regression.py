"""The regression table's errors, corrected for leverage. R's values are from tests/reference/make_sandwich.R."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from tests.folders import REFERENCE

FROM_R = pd.read_csv(REFERENCE / "sandwich.csv")
GEE = {"method": "gee", "interval": "linear", "regression": True}
SITES = {"outcome": "y", "cluster": "site"}


def sites(count, size, seed=1):
    rng = np.random.default_rng(seed)
    site = np.repeat(range(count), size)
    return pd.DataFrame({"site": site, "arm": site % 2, "y": rng.normal(size=count)[site] + rng.normal(size=site.size)})


@pytest.mark.parametrize("link", ["logit", "log", "identity"])
def test_errors_limits_and_p_values_match_clubsandwich(link, matches):
    if link == "identity":
        data = ib.load_example("galton-heights")[:60]
        columns = {"outcome": "height", "cluster": "family", "covariates": ["mother_height", "sex"]}
    else:
        data = ib.load_example("screening-trial")
        covariates = ["age", "clinic_km"] * (link == "logit")
        columns = {"outcome": "screened", "cluster": "church", "arm": "arm", "covariates": covariates}
    ours = ib.estimate(data, **columns, **GEE, link=link, convention="geepack").regression
    theirs = FROM_R[FROM_R["case"] == link]
    if link != "identity":
        ours[["low", "high"]] = np.log(ours[["low", "high"]])
    numbers = ["coefficient", "se", "se_corrected", "df", "p_value", "low", "high"]
    ours, theirs = ours[numbers].to_numpy(), theirs[numbers].to_numpy()
    matches("`gee`, regression table", "geepack with clubSandwich", "any number", ours, theirs, rel=1e-4)


def test_equal_clusters_give_the_t_test_of_their_means():
    data = sites(8, 5)
    means = data.groupby("site")["y"].mean()
    expected = stats.ttest_ind(means[1::2], means[::2])
    arm = ib.estimate(data, **SITES, arm="arm", **GEE, level=0.9).regression.iloc[1]
    assert (arm.df, arm.p_value) == pytest.approx((6, expected.pvalue))
    assert (arm.low, arm.high) == pytest.approx(expected.confidence_interval(0.9))


def test_counts_give_the_table_of_their_people(rats):
    people = rats.loc[rats.index.repeat(rats["pups"])]
    people["y"] = (people.groupby("litter").cumcount() < people["survived"]).astype(int).to_numpy()
    of_counts = ib.estimate(rats, outcome="survived", trials="pups", cluster="litter", arm="diet", **GEE)
    of_people = ib.estimate(people[["y", "litter", "diet"]], outcome="y", cluster="litter", arm="diet", **GEE)
    pd.testing.assert_frame_equal(of_counts.regression, of_people.regression, rtol=1e-6)


def test_a_term_that_one_cluster_decides_gets_no_limits():
    data = sites(9, 5).assign(urban=lambda frame: (frame["site"] == 8).astype(int))
    fit = ib.estimate(data, **SITES, arm="arm", covariates=["urban"], **GEE)
    assert fit.regression[["se_corrected", "p_value", "low"]].isna().all(axis=1).tolist() == [False, False, True]
    assert fit.regression["df"][1] == pytest.approx(6)  # as if that cluster were left out
    assert any("no limits or p value for 'urban'" in note for note in fit.notes)


def test_a_correlation_below_its_bound_still_gives_errors():
    data = sites(10, 4)
    data["y"] -= 0.95 * data.groupby("site")["y"].transform("mean")
    data = pd.concat([data, data[data["site"] < 2].assign(site=10, arm=0)])
    fit = ib.estimate(data, **SITES, arm="arm", **GEE)
    assert fit.estimate < -1 / 7
    assert (fit.regression["se_corrected"] > fit.regression["se"]).all()
