"""A layout with columns that are not periods, and a table of outcomes in place of an ICC."""

import io

import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code

TRIAL = {"difference": 0.3, "sd": 1, "icc": 0.05, "cluster_size": 20, "cac": 0.8}
COUNTED = "sequence,clusters,t1,t2,t3\nA,4,0,1,1\nB,7,0,0,1\n"
WORDS = ["plan", "--difference", 0.3, "--sd", 1, "--cluster-size", 20]


@pytest.fixture(params=["csv", "xlsx", "frame"])
def table(request, tmp_path):
    """Gives the text of a CSV file as each kind of table."""

    def make(text):
        if request.param == "csv":
            (tmp_path / "design.csv").write_text(text)
            return tmp_path / "design.csv"
        frame = pd.read_csv(io.StringIO(text))
        if request.param == "frame":
            return frame
        frame.to_excel(tmp_path / "design.xlsx")  # with its index
        return tmp_path / "design.xlsx"

    return make


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("arm,pre,post\n0,0,0\n1,0,1\n", "00/01"),
        ("pre,post,Study group\n0,0,0\n0,1,1\n", "00/01"),
        ("Arm (1 = treated),a,b\n0,0,0\n1,0,1\n", "00/01"),
        ("treated,baseline,follow-up\n0,0,0\n1,0,1\n", "00/01"),
        ("baseline,intervention\n0,0\n0,1\n", "00/01"),
        ("baseline,step 1,step 2\n0,1,1\n0,0,1\n", "011/001"),
        ("cluster,arm,1,2\n1,AB,0,1\n2,BA,1,0\n3,BA,1,0\n", "01/10/10"),
        ("sequence,0,1\n0,0,1\n1,1,0\n", "01/10"),
        (",0,1\n0,0,1\n1,1,0\n", "01/10"),
        (",arm,t1,t2\n0,0,0,0\n1,1,0,1\n", "00/01"),
        ("n,t1,t2\n100,0,1\n100,1,0\n", "01/10"),
        ("clusters,t1,t2\n1,0,1\n2,1,0\n", "01/10"),
    ],
)
def test_only_the_periods_are_read_as_periods(table, text, layout):
    plan = ib.power(**TRIAL, clusters=6, design=table(text))
    assert ("/".join(plan.layout), set(plan.clusters)) == (layout, {6})


@pytest.mark.parametrize(
    ("text", "clusters"),
    [
        (COUNTED, (4, 7)),
        ("t1,t2,t3,No. of sites\n0,1,1,4\n0,0,1,7\n", (4, 7)),
        ("n_clusters,1,2,3\n1,0,1,1\n2,0,0,1\n", (1, 2)),
        ("Clusters per sequence,n,a,b,c\n3,60,0,1,1\n4,80,0,0,1\n", (3, 4)),
    ],
)
def test_a_column_of_counts_gives_the_clusters(table, text, clusters):
    plan = ib.power(**TRIAL, design=table(text))
    assert plan.power == ib.power(**TRIAL, design="011/001", clusters=clusters).power
    assert plan.clusters == plan.settings["clusters"] == clusters


def test_counts_of_one_are_not_a_treated_period(table):
    plan = ib.power(**TRIAL, design=table("clusters,a,b,c,d\n1,0,1,1,1\n1,0,0,1,1\n1,0,0,0,1\n"))
    assert (plan.layout, plan.clusters) == (("0111", "0011", "0001"), (1, 1, 1))


def test_sample_size_uses_the_counts_unless_only_the_clusters_are_left_to_solve_for(table):
    assert ib.sample_size(**TRIAL | {"difference": None}, design=table(COUNTED)).clusters == (4, 7)
    solved = ib.sample_size(**TRIAL, design=table(COUNTED))
    assert solved.clusters == ib.sample_size(**TRIAL, design="011/001").clusters
    assert "was not used" in " ".join(solved.notes)


@pytest.mark.parametrize(
    ("text", "clusters", "message"),
    [
        (COUNTED, 4, "clusters is 4, which differs"),
        ("n,t1,t2\n100,0,1\n100,1,0\n", None, "head it 'n_clusters'"),
        ("clusters,t1,t2\n1,0,1\n2,1,0\n", None, "head it 'n_clusters'"),
        ("clusters,t1,t2\n2.5,0,1\n3,1,0\n", None, "whole numbers"),
        ("clusters,sites,t1,t2\n3,3,0,1\n3,3,1,0\n", None, "Keep one"),
        ("urban,t1,t2\n0,0,1\n1,1,0\n", 5, "'urban' is not headed like its periods"),
        ("urban,before,after\n0,0,0\n1,0,1\n", 5, "'urban' is not headed like its periods"),
        ("period,seq1,seq2\n1,0,0\n2,1,0\n3,1,1\n", 5, "Turn the table round"),
        ("t1,t2\n0,1\n1,0\n", None, "power needs clusters"),
    ],
)
def test_what_has_no_one_meaning_is_refused(table, text, clusters, message):
    with pytest.raises(ib.DataError, match=message):
        ib.power(**TRIAL, clusters=clusters, design=table(text))


def test_a_sequence_whose_name_could_be_a_heading_is_kept(tmp_path):
    (path := tmp_path / "design.csv").write_text("Hospital,0,1,1\nClinic,0,0,1\nSchool,0,0,0\n")
    assert ib.power(**TRIAL, clusters=5, design=path).layout == ("011", "001", "000")


def test_pandas_headings_of_two_periods_are_not_taken_for_a_sequence(tmp_path):
    pd.DataFrame([[0, 1], [1, 0]]).to_csv(path := tmp_path / "design.csv", index=False)
    with pytest.raises(ib.DataError, match="headings that pandas writes"):
        ib.power(**TRIAL, clusters=5, design=path)


def test_the_command_gives_the_power_of_a_design_that_has_its_clusters(shell, tmp_path):
    (tmp_path / "design.csv").write_text(COUNTED)
    assert shell(*WORDS, "--icc", 0.05, "--cac", 0.8, "--design", "design.csv", "--out", "plan.json")[0] == 0
    assert ib.load("plan.json").power == ib.power(**TRIAL, design="011/001", clusters=(4, 7)).power


def outcomes(*names):
    return ib.icc_table(ib.load_example("screening-trial"), outcomes=names, cluster="church", arm="arm", by_arm=True)


def test_a_saved_table_of_one_outcome_gives_its_estimate(shell):
    (result := outcomes("age")).save("table.json")
    assert shell(*WORDS, "--icc", "table.json", "--out", "plan.json")[0] == 0
    plan, known = ib.load("plan.json"), TRIAL | {"cac": None, "icc": result.table["estimate"][0]}
    assert plan.unrounded == ib.sample_size(**known).unrounded
    assert any(note.code == Code.ESTIMATE_AS_KNOWN for note in plan.notes)


def test_any_other_table_of_outcomes_is_met_with_what_to_do(shell):
    result = outcomes("screened", "age")
    for name, message in (("table.json", "table of 2 outcomes"), ("table.csv", "--out pilot.json")):
        result.save(name)
        status, _, error = shell(*WORDS, "--icc", name)
        assert status == 2 and message in error
    for keywords in ({"icc": result.table}, {"cac": result}):
        with pytest.raises(ib.DataError, match="primary outcome"):
            ib.sample_size(**TRIAL | keywords, design="crossover")
