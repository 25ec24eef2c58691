"""Markdown and LaTeX tables list each note once, and point to it by number."""

import re

import pytest

import icc_bayes as ib

FEW = ib.load_example("screening-trial").groupby("arm").head(60)
COLUMNS = {"cluster": "church", "arm": "arm"}
ONE = COLUMNS | {"outcome": "screened"}
HIGH = ib.priors.from_interval(0.8, 0.9)
RESULTS = {
    "comparison": lambda: ib.compare(FEW, **ONE, methods=["anova", "robust"], prior=HIGH, resamples=50, rng=1),
    "estimate": lambda: ib.estimate(FEW, **ONE, interval="bca", resamples=50, rng=1),
    "posterior": lambda: ib.posterior(FEW, **ONE, method="robust", by_arm=True, prior=HIGH),
    "sensitivity": lambda: ib.prior_sensitivity(FEW, **ONE, priors=[HIGH], by_arm=True, rng=1),
    "table": lambda: ib.icc_table(FEW, **COLUMNS, outcomes=["screened", "age", "absent"], by_arm=True, prior=HIGH),
    "covariates": lambda: ib.covariate_effects(FEW, **ONE, covariates=["age"], resamples=50, rng=1),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_each_note_is_listed_once_and_each_row_points_to_its_own(kind, tmp_path):
    result = RESULTS[kind]()
    text = result.save(tmp_path / "table.md").read_text(encoding="utf-8").replace("\\", "")
    listed = re.findall(r"^\d+\. (.*)", text, re.MULTILINE)
    assert listed
    assert [text.count(note) for note in listed] == [1] * len(listed)
    assert all(any(note.endswith(each) for each in listed) for note in result.notes)

    header, _, *rows = ([cell.strip() for cell in line.split("|")] for line in text.splitlines() if line[:1] == "|")
    for cells, joined in zip(rows, result.table["note"], strict=True):
        own = [listed[int(number) - 1] for number in re.findall(r"\d+", cells[header.index("note")])]
        assert sorted(" ".join(own).split()) == sorted(joined.split())
    assert result.save(tmp_path / "table.tex").read_text(encoding="utf-8").count(r"\item") == len(listed)
