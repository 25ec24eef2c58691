"""Several columns as the cluster, labels that restart, and tables with a column for each member."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import icc_bayes as ib
from icc_bayes.core.errors import DataError
from icc_bayes.data import prepare

SITE = np.repeat(np.arange(40), 15)
RNG = np.random.default_rng(1)
WARDS = pd.DataFrame({"hospital": SITE // 4, "ward": SITE % 4 + 1, "arm": SITE // 20, "y": RNG.normal(size=600)})


def notes_of(table, **keywords):
    return " ".join(prepare(table, outcome="y", **keywords).notes)


@pytest.mark.parametrize("cluster", [["hospital", "ward"], ("Hospital", "ward", "ward")])
def test_several_columns_label_a_cluster(cluster):
    data = prepare(WARDS, outcome="y", cluster=cluster, arm="arm", covariates="hospital")
    assert data.cluster.tolist() == SITE.tolist()
    assert (data.cluster_name, data.cluster_labels[4], data.notes) == ("hospital/ward", "1/1", ())
    assert data.settings["cluster"] == ["hospital", "ward"]
    assert prepare(WARDS, **json.loads(json.dumps(data.settings))).settings == data.settings


def test_a_list_of_one_is_its_name():
    assert prepare(WARDS, outcome="y", cluster=["hospital"]).settings == {"outcome": "y", "cluster": "hospital"}
    with pytest.raises(DataError, match="Name the `cluster`"):
        prepare(WARDS, outcome="y", cluster=[])


def test_each_part_is_checked_and_parts_never_run_together():
    table = {"a": ["x/y", "x/y", "x", "x", None, "Total"], "b": ["z", "z", "y/z", "y/z", "z", "z"], "y": range(6)}
    data = prepare(table, outcome="y", cluster=["a", "b"])
    assert (len(set(data.cluster_labels)), data.rows_dropped) == (2, 2)


@pytest.mark.parametrize(
    ("table", "outer", "inner"),
    [
        (WARDS, "hospital", "ward"),
        (WARDS.sample(frac=1, random_state=1), "hospital", "ward"),
        (WARDS.assign(region=SITE // 8), "hospital", "ward"),
        (WARDS.rename(columns={"hospital": "SchoolID", "ward": "class_no"}), "SchoolID", "class_no"),
        (WARDS.rename(columns={"hospital": "Klinik", "ward": "Station"}), "Klinik", "Station"),
        (WARDS.assign(ward=WARDS.ward.map(dict(enumerate("-abcd")))), "hospital", "ward"),
    ],
)
def test_labels_that_restart_are_pointed_out(table, outer, inner):
    assert f"{[outer, inner]}, which makes 40 clusters, not 4" in notes_of(table, cluster=inner)


def test_nested_does_not_cure_labels_that_restart_within_an_arm():
    with pytest.raises(DataError, match=r"\['hospital', 'ward'\].*`nested` only if"):
        prepare(WARDS, outcome="y", cluster="ward", arm="arm")
    assert "40 clusters, not 8" in notes_of(WARDS, cluster="ward", arm="arm", nested=True)


@pytest.mark.parametrize("clusters", [4, 40])
@pytest.mark.parametrize("order", ["site", "sex", "visit", "age_group"])
def test_ordinary_columns_raise_no_alarm(order, clusters):
    rng = np.random.default_rng(2)
    levels = {"sex": 2, "visit": 4, "age_group": 5, "score": 10}
    table = WARDS[["y"]].assign(site=SITE % clusters, **{name: rng.integers(k, size=600) for name, k in levels.items()})
    assert notes_of(table.sort_values([order, "site"]), cluster="site") == ""


def test_the_larger_unit_does_not_restart_in_the_smaller():
    assert notes_of(WARDS, cluster="hospital") == notes_of(WARDS.sort_values("ward"), cluster="hospital") == ""


@pytest.mark.parametrize("names", [("twin1", "twin2"), ("iop_left", "iop_right"), ("Ann", "Bob")])
@pytest.mark.parametrize("form", ["pandas", "index", "polars", "file", "list"])
def test_the_line_that_reshapes_a_wide_table_runs(tmp_path, names, form):
    wide = pd.DataFrame({"pair": [1, 2, 3], names[0]: [101.5, 105, 109], names[1]: [103.5, 104, 110], "value": "a"})
    wide.to_csv(tmp_path / "wide.csv", index=False)
    data = {"index": wide.set_index("pair"), "polars": pl.from_pandas(wide), "file": tmp_path / "wide.csv"}.get(
        form, wide
    )
    with pytest.raises(DataError, match="melt") as refusal:
        prepare(data, outcome=list(names) if form == "list" else names[0], cluster="pair")
    long = eval(str(refusal.value).partition("long = ")[2], {"data": data, "ib": ib})
    assert prepare(long, outcome="value_", cluster="pair").means.tolist() == [102.5, 104.5, 109.5]


def test_people_who_are_numbered_within_their_clusters_raise_no_alarm():
    table = WARDS[["y"]].assign(cluster=SITE // 5, person=np.arange(600) % 75)
    assert notes_of(table, cluster="cluster") == ""
