"""Layouts as text, as rows and as files."""

import numpy as np
import pandas as pd
import pytest

from icc_bayes import DataError, power

TRIAL = {"difference": 0.3, "sd": 1, "icc": 0.05, "cluster_size": 20, "clusters": 5, "cac": 0.8}
LAYOUT = ("0.110", "00.10", "0001.")
CELLS = [[0, None, 1, 1, 0], [0, 0, None, 1, 0], [0, 0, 0, 1, None]]


@pytest.mark.parametrize(
    "design",
    [
        "0.110/00.10/0001.",
        " 0 . 1 1 0\n0 0 . 1 0\n0 0 0 1 .\n",
        "0,,1,1,0/0,0,,1,0/0,0,0,1,",
        list(LAYOUT),
        CELLS,
        np.array(CELLS, dtype=float),
        pd.DataFrame(CELLS, dtype="Int64"),
    ],
)
def test_ways_to_write_a_layout(design):
    plan = power(**TRIAL, design=design)
    assert (plan.layout, plan.settings["design"], plan.measurements) == (LAYOUT, "/".join(LAYOUT), (400,) * 3)


@pytest.mark.parametrize(
    "text",
    [
        "0.110\n00.10\n0001.\n",
        "0.110 \r\n00.10\r\n0001.",
        "0,,1,1,0\n0,0,,1,0\n0,0,0,1,\n",
        "0;.;1;1;0\n0;0;.;1;0\n0;0;0;1;.\n",
        "0 . 1 1 0\n0 0 . 1 0\n0 0 0 1 .\n",
        '"","V1","V2","V3","V4","V5"\n"1",0,NA,1,1,0\n"2",0,0,NA,1,0\n"3",0,0,0,1,NA\n',
        "Sequence,1,2,3,4,5\nA,0,,1,1,0\nB,0,0,,1,0\nC,0,0,0,1,\n",
        "1,2,3,4,5\n0,,1,1,0\n0,0,,1,0\n0,0,0,1,\n",
        pd.DataFrame(CELLS).to_csv(),
    ],
)
def test_a_layout_from_a_text_file(text, tmp_path):
    (path := tmp_path / "design.csv").write_text(text)
    plan = power(**TRIAL, design=str(path))
    assert plan.layout == LAYOUT
    assert "0.110/00.10/0001." in plan.notes[0]


@pytest.mark.parametrize("labelled", [True, False])
def test_a_layout_from_a_workbook(labelled, tmp_path):
    frame = pd.DataFrame(CELLS, columns=[f"Period {n}" for n in range(1, 6)], index=["Early", "Middle", "Late"])
    frame.to_excel(path := tmp_path / "design.xlsx", header=labelled, index=labelled, startrow=2, startcol=1)
    assert power(**TRIAL, design=path).layout == LAYOUT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,1\n0,0\n0,0,1\n", "ragged"),
        ("011\n00\n", "ragged"),
        ("0,1,1,1\n0,0,1\n0,0,1\n", "4 values"),
        ("0,1,7,1\n0,0,1,1\n", "'7' in period 3"),
        ("3,0,1,1\n3,0,0,1\n", "'3' in period 1"),
        ("", "empty"),
    ],
)
def test_a_bad_file_is_explained(text, message, tmp_path):
    (path := tmp_path / "design.csv").write_text(text)
    with pytest.raises(DataError, match=message):
        power(**TRIAL, design=path)


def test_named_designs_are_their_layouts():
    assert power(**TRIAL, design="stepped-wedge", sequences=3).layout == ("0111", "0011", "0001")
    assert power(**TRIAL, design="stepped-wedge", sequences=3, transition=1).layout == ("0.111", "00.11", "000.1")
    for name, layout in (("baseline", "00/01"), ("crossover", "01/10")):
        assert power(**TRIAL, design=layout).protocol == power(**TRIAL, design=name).protocol


def test_a_period_that_nobody_observes_still_counts_for_a_decay():
    keywords = TRIAL | {"cac": None}
    assert power(**keywords, design="0.1/1.0", decay=0.8).power == pytest.approx(
        power(**keywords, design="crossover", decay=0.64).power
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"design": "011/011"}, "treatment cannot be told from period"),
        ({"design": "0.11/00.1"}, "treatment cannot be told from period"),
        ({"design": "0011"}, "1 sequence, so treatment"),
        ({"design": "011/01"}, "ragged: sequence 1 has 3 periods and sequence 2 has 2"),
        ({"design": [[0, 1, 1], [0, 1]]}, "ragged"),
        ({"design": [[0, 0.5, 1], [0, 0, 1]]}, "'0.5' in period 2"),
        ({"design": [0, 1]}, "Row 1"),
        ({"design": "011/001/..."}, "never observed"),
        ({"design": "1/0"}, "one period is a parallel trial"),
        ({"design": None}, "design must be a name"),
        ({"design": "stepped wedge"}, "Did you mean 'stepped-wedge'"),
        ({"design": "absent.csv"}, "no such file"),
        ({"design": "stepped-wedge"}, "needs sequences"),
        ({"design": "crossover", "sequences": 3}, "sequences is for"),
        ({"design": "stepped-wedge", "sequences": 200}, "201 periods, more than the limit"),
        ({"design": "stepped-wedge", "sequences": 10**9}, "more than the limit of 1,000"),
        ({"design": ["01", "10"] * 501}, "1,002 sequences"),
        ({"design": ["0" * 201, "1" * 201]}, "201 periods"),
    ],
)
def test_a_bad_design_is_explained(keywords, message):
    with pytest.raises(DataError, match=message):
        power(**TRIAL, **keywords)
