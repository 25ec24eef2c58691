"""A quick slice of benchmarks/sweep, which holds each fast path against a slow, plain computation."""

import numpy as np
import pytest

from benchmarks.sweep.checks import CHECKS, examine
from benchmarks.sweep.designs import STRUCTURES, Shape, random_design, simulated
from benchmarks.sweep.gaps import Gap

QUICK = (0, 2, 4, 5, 8, 15, 16, 17, 24, 27, 30)  # of seed 1: small designs, with every structure among them


def test_the_slice_has_every_structure():
    assert {random_design(1, index).structure for index in QUICK} == set(STRUCTURES)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("index", QUICK)
def test_the_fast_paths_agree_with_the_slow(index):
    findings = examine(random_design(1, index), list(CHECKS))
    assert findings.gaps
    assert findings.crashes == []
    assert [gap for gap in findings.gaps if gap.is_silently_wrong] == []


def test_a_gap_or_a_missing_limit_is_wrong_unless_noted():
    slow = (0.1, 0.2, 0.3)
    verdicts = [
        Gap("", "", fast, slow, noted).is_silently_wrong
        for fast, noted in (
            ((0.1, 0.2, 0.309), False),
            ((0.1, 0.2, 0.311), False),
            ((np.nan, 0.2, 0.3), False),
            ((0, 0, 0), True),
        )
    ]
    assert verdicts == [False, True, True, False]


@pytest.mark.parametrize("family", ["continuous", "binary", "ordinal", "count"])
def test_a_designs_true_icc_is_the_correlation_of_two_people_in_a_cell(family):
    design = simulated(Shape(family, "cohort, decay", 40_000, 2, 2, 0.4, 0.5, 0.3), np.random.default_rng(1), "")
    y = design.frame["y"].rank() if family == "ordinal" else design.frame["y"]
    assert np.corrcoef(y.to_numpy().reshape(-1, 2).T)[0, 1] == pytest.approx(design.truth, abs=0.012)
