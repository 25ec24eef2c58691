import pytest

import icc_bayes as ib


def test_a_cv_over_five_is_planned_for_with_a_note():
    plan = ib.sample_size(icc=0.2, cluster_size=11, cv=7.9, difference=0.3, sd=1, test="z")
    # D = 1 + ((1 + 7.9²) x 11 - 1) x 0.2 = 140.302, and 2 x (1.95996 + 0.84162)² x D / (0.3² x 11) = 2224.7.
    assert plan.clusters == (2225, 2225)
    assert any("cautious" in note and "for 7.9%, write 0.079" in note for note in plan.notes)


def test_a_percentage_is_refused():
    with pytest.raises(ib.DataError, match=r"For 65%, write 0\.65"):
        ib.sample_size(icc=0.2, cluster_size=11, cv=65, difference=0.3, sd=1)
