"""An error in the shell names flags, where in Python it names keywords."""

import pickle

import pandas as pd
import pytest

import icc_bayes as ib

PLAN = "plan --icc 0.05 --difference 0.3 --sd 1"
RATS = "compare --example rat-litters --method anova"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{RATS} --resamples -1", "--resamples must be"),
        (f"{RATS} --seed -1", "The seed (--seed) must be"),
        ("compare --example rat-litters --method anvoa", "--method"),
        ("prior --interval 0.01 0.1 --mass 90", "--mass must lie"),
        ("simulate coverage --replicates 0", "--replicates must be"),
    ],
)
def test_each_command_names_its_flags(shell, command, message):
    status, _, complaint = shell(*command.split())
    assert (status, message in complaint) == (2, True), complaint


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{PLAN} --cluster-size 0", "--cluster-size must be from 1"),
        (f"{PLAN} --cluster-size 9 --r2-within 2", "--r2-within must be 0 or more"),
        (f"{PLAN} --cluster-size 1 --attrition 0.5", "Raise --cluster-size, or state the loss as --cluster-loss."),
        (f"{PLAN} --cluster-size 9 --clusters 9 --power 0.01", "--power must be above --alpha"),
        (f"{PLAN} --cluster-size 9 --clusters 2 --cluster-loss 0.9", "2 clusters per arm are too few"),
        (f"{PLAN} --cluster-size 9 --cac 0.5", "needs a design of several periods or --subclusters."),
        (f"{PLAN} --cluster-size 9 --test <cv>", "--test cannot be '<cv>'"),
        (PLAN, "but --clusters and --cluster-size are left out"),
        ("plan --icc 0.05 --clusters 9 --cluster-size 9 --control-proportion 30", "--control-proportion must lie"),
        ("plan --icc 0.05 --cluster-size 9 --proportions 30 40", "--proportions must lie"),
    ],
)
def test_a_plan_names_its_flags(shell, command, message):
    status, _, complaint = shell(*command.split())
    assert (status, message in complaint) == (2, True), complaint


@pytest.mark.parametrize("column", ["outcome_type", "`trials`", "<trials>", "{trials}", "it's `trials`"])
def test_a_columns_name_is_never_taken_for_a_keyword(shell, column):
    pd.DataFrame({"y": [0.1, 0.7, 0.4, 0.9], column: list("abcd")}).to_csv("data.csv", index=False)
    status, _, complaint = shell("compare", "data.csv", "--outcome", "y", "--cluster", column)
    assert status == 2
    assert repr(column) in complaint
    assert "its size as --trials" in complaint


def test_nor_is_one_in_a_list_without_quotes(shell):
    pd.DataFrame({"`sheet`": [0.1, 0.2], "b": [0.1, 0.2]}).to_csv("draws.csv", index=False)
    assert "has `sheet`, b." in shell("prior", "--draws", "draws.csv")[2]


def test_a_layouts_heading_is_never_taken_for_a_keyword(shell):
    pd.DataFrame({"clusters": [3, 4], "p1": [0, 0], "p2": [0, 1]}).to_csv("layout.csv", index=False)
    _, _, complaint = shell(*PLAN.split(), "--design", "layout.csv", "--cac", 0.8, "--clusters", 5)
    assert "--clusters is 5, which differs from the design's column 'clusters'" in complaint


def test_in_python_an_error_names_its_keywords_and_knows_them():
    with pytest.raises(ib.DataError, match="Raise cluster_size, or state the loss as cluster_loss") as refusal:
        ib.sample_size(icc=0.05, difference=0.3, sd=1, cluster_size=1, attrition=0.5)
    from_a_worker = pickle.loads(pickle.dumps(refusal.value))
    assert refusal.value.keywords == from_a_worker.keywords == ("attrition", "cluster_size", "cluster_loss")
